"""The tables of a case file, validated, and their formulas."""
