"""From settings and files to problems."""
