"""Where the rock goes, in the continuous model.

For given profiles that is a linear program, and with stockpiles a bilinear one. So a plan is still its profiles: its
value is that of the best routing for them. `near` hands the solvers a plain problem that agrees with this to first
order.
"""
