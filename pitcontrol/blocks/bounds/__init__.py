"""Upper bounds on a schedule."""
