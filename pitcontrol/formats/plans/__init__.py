"""Block plans that were made elsewhere, as tables."""
