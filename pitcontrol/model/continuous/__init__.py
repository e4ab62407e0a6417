"""Pits as surfaces on nodes."""
