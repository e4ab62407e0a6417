"""Hamilton–Jacobi–Bellman: a section's value function. `recursion` has the equation, and `final_pit` the method."""
