"""Where the dug blocks go, and when the stockpiles are reclaimed.

For a given dig, `fractions` finds the best routing of parts of blocks, `rounding` makes it whole, and `router` joins
the two. `linearised` turns the piles into ordinary destinations, with which `pile_search` changes the dig.
"""
