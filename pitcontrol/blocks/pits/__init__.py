"""Maximum closure, the final pit and nested pits."""
