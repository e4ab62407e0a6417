"""The proven upper bound, from a depth lattice."""
