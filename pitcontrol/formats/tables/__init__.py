"""From a file of blocks, as people save them, to a table."""
