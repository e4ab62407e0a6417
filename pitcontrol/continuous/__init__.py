"""Optimal control of the pit's surface."""
