"""Index strategies."""
