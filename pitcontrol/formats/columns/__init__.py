"""What a table's columns hold and mean."""
