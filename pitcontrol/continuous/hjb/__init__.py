"""Hamilton–Jacobi–Bellman: a section's value function."""
