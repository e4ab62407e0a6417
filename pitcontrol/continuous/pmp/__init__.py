"""Pontryagin's maximum principle: why a profile is optimal.

`checker` tests a plan. `kkt` states the conditions at the nodes, `multiplier_fit` finds their multipliers, by a
linear program or as a flow, and `costate` integrates the costate equation from them.
"""
