"""The case file that `inspect` proposes."""
