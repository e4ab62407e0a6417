"""Local search from a schedule."""
