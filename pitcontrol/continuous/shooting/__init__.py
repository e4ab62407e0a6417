"""Indirect shooting for a section: its extremal between the nodes, for a final pit or a sequence.

The unknowns are the depth of each of the `walls`, and the prices. Given them, `pointwise` says where every profile lies
at any x, and `trace` finds where its arcs switch. `shot` is the shooting function with its Jacobian, which `newton`
brings to 0 while `structure` adds, joins and parts the walls. `solution` values and tests the outcome.
"""
