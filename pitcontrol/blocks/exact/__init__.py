"""Exact schedules: dynamic programming and the binary program."""
