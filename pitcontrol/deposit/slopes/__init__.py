"""The steepest wall: between nodes as a reach, and between blocks as precedence."""
