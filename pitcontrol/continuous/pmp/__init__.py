"""Pontryagin's principle: multipliers, costates, arcs and shooting."""
