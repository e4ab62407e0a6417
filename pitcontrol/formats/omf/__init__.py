"""The Open Mining Format, version 1."""
