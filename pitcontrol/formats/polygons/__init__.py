"""Polygons in plan: from drawings and tables to the columns that they cover."""
