"""Pits as sets of blocks."""
