"""An upper bound on every plan, from a depth lattice. The argument is in `proof`."""
