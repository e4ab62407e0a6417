"""MineLib's instances and solutions."""
