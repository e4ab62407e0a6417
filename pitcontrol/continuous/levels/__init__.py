"""Plans in pushbacks, where the states are the levels of their floors.

`problem` states the optimal control problem, and `solver` says how the other parts go together.
"""
