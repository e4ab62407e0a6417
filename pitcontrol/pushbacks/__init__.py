"""Plans that keep to a width and to pushbacks.

`planner` says how the parts go together. `design` finds the pushbacks, `faces` splits their benches into cuts, and
`ordering` finds the order in which to dig those. For the continuous model, `surfaces` lays stable surfaces round them.
"""
