"""A proven upper bound on the NPV of every plan on the problem's nodes.

Take any feasible plan, with stable surfaces Q_k. Its NPV is Σ_k w_k·Γ(Q_k), where Γ sums the gain above a surface over
the nodes, and w_k = d_k − d_{k+1} ≥ 0 is the drop in the discount factor. Likewise U_rk = Ē_r(Q_k) is its running use
of resource r.

1. Round at random. Lay depth levels a step h apart, draw one θ uniformly from [0, 1), and put every node of Q_k at
   level ⌊Q/h + θ⌋. The cells above those levels make a random set S_k.

2. S_k is closed. Two depths at most ℓκ apart are rounded, with one θ, to levels at most ⌈ℓκ/h⌉ apart. The lattice's
   arcs ask no more than that, with κ at its greatest where it varies (`lattice_walls`).
   The same holds for the ends of a chain of edges (`long_arcs`).

3. Rounding loses nothing on average. A node goes to one of the two levels around it, with the weights of linear
   interpolation. So any values on the levels have, as their mean, their interpolant at Q. The gain g is chosen with its
   interpolant above Γ, and the uses e⁻ and e⁺ with theirs under and above Ē (`lattice_values`). Hence

       Γ(Q_k) ≤ g₀ + mean g(S_k),        mean e⁻_r(S_k) ≤ U_rk ≤ mean e⁺_r(S_k),

   where g₀ is the gain with no cell dug.

4. Price the limits. Take any λ_rk, and let C_rk be the limit where it is positive and the minimum where it is negative.
   Then λ_rk·(C_rk − U_rk + U_r,k−1) ≥ 0. Add all these to the NPV, and write π_rk = λ_rk − λ_r,k+1:

       NPV ≤ Σ λ_rk·C_rk + Σ_k [w_k·Γ(Q_k) − Σ_r π_rk·U_rk].

5. Drop the nesting. Use step 3 in each bracket, with e⁻ where π > 0 and e⁺ where π < 0. A mean is at most the maximum,
   so

       NPV ≤ d_1·g₀ + Σ λ_rk·C_rk + Σ_k max over closed sets S of [w_k·g(S) − Σ_r π_rk·e_r(S)].

   The plan is gone from the right side, and each maximum is a maximum closure, which is solved exactly.

A rate of sinking s keeps Q_k above the ground + s × its periods so far. So each maximum is taken only over the cells
that such a surface can be rounded to. The rest of that rule, from one period to the next, goes with the nesting.

Any prices will do, so the least of three bounds is taken.

    By nested pits:     a use that is never negative has U_rk ≤ C_r1 + … + C_rk. Each step is priced on its own.
    By all the prices:  `column_generation` finds λ for all limits and minimums together.
    In a section:       `capacity_state` replaces steps 4 and 5 by an HJB sweep, with the capacity as a state.

In 2D, `branching` then lowers the bound further.

"Feasible" means what the evaluator passes, so C and g are widened by its tolerances.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.continuous.bound.branching.proof import branched_bounds
from pitcontrol.continuous.bound.branching.terms import Terms, running_part
from pitcontrol.continuous.bound.capacity_state import capacity_bounds
from pitcontrol.continuous.bound.column_generation import ColumnGeneration
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.rules.limits import with_tolerances

_MARGIN = 1e-6  # of the bound, for rounding in its sums
_BRANCHING_GAINS = 0.3  # of what a bound owes to mixing, roughly


def lattice_bound(lattice: DepthLattice, monitor: Monitor) -> float:
    """Without branching."""
    return next(lattice_bounds(lattice, monitor))


def lattice_bounds(lattice: DepthLattice, monitor: Monitor) -> Iterator[float]:
    """The best bound that is reached in the time without branching, and then each lower one."""
    problem = lattice.problem
    horizon = with_tolerances(problem)
    running = np.cumsum(horizon.limit, axis=1)
    columns = ColumnGeneration(lattice, horizon)

    stages = {int(first): lattice.stage == first for first in np.unique(lattice.stage)}
    by_step = np.full(horizon.steps, lattice.gain[lattice.pit].sum())
    for first, steps in stages.items():
        if not monitor.out_of_time:
            by_step[steps] = _by_nested_pits(lattice, first, running[:, steps], columns, monitor)
    bound = columns.tightened(float(horizon.discount_drop @ by_step), monitor)
    if problem.mesh.grid.is_section:
        for resource, (first, steps) in product(np.flatnonzero(problem.use_is_never_negative), stages.items()):
            by_sweep = capacity_bounds(lattice.in_reach(first), int(resource), running[resource, steps], monitor)
            by_step[steps] = np.minimum(by_step[steps], by_sweep)
        bound = min(bound, float(horizon.discount_drop @ by_step))

    undug = horizon.discount[0] * lattice.undug_gain
    bound = with_margin(bound + undug)
    yield bound
    if not problem.mesh.grid.is_section and not monitor.out_of_time and (terms := _terms(columns, by_step)):
        yield from lower_bounds(bound, replace(terms, constant=terms.constant + undug), monitor)


def lower_bounds(bound: float, terms: Terms, monitor: Monitor) -> Iterator[float]:
    """Each one that branching finds."""
    for branched in map(with_margin, branched_bounds(terms, monitor)):
        if branched < bound:
            yield (bound := branched)


def _terms(columns: ColumnGeneration, by_step: Floats) -> Terms | None:
    """By all the prices if that is lower. But a price that branching cannot move hinders it, and must gain more."""
    by_nested_pits, by_prices = columns.terms(by_step)
    if by_nested_pits is None or by_prices is None:
        return by_nested_pits
    problem, prices = by_prices.lattice.problem, by_prices.prices
    is_hindered = (prices > running_part(prices, problem)[0])[problem.use_is_never_negative].any()
    hindrance = is_hindered * _BRANCHING_GAINS * by_nested_pits.mixing.sum()
    return by_prices if by_prices.bound + hindrance < by_nested_pits.bound else by_nested_pits


def with_margin(bound: float) -> float:
    return float(bound + _MARGIN * abs(bound))


def _by_nested_pits(
    whole: DepthLattice, stage: int, running: Floats, columns: ColumnGeneration, monitor: Monitor
) -> Floats:
    """For each step of the stage, a bound on the mean of g(S_k). The pits found on the way become columns."""
    lattice = whole.in_reach(stage)
    cells = np.flatnonzero(whole.first_step <= stage)
    by_step = np.full(running.shape[1], lattice.gain[lattice.pit].sum())
    resources = np.flatnonzero(lattice.problem.use_is_never_negative)
    use_of_the_pit = lattice.least_use[:, lattice.pit].sum(axis=1)
    share_allowed = running[:, -1] / np.where(use_of_the_pit > 0, use_of_the_pit, 1)
    use_at_the_bound = np.tile(use_of_the_pit[:, None], running.shape[1])
    for resource in resources[np.argsort(share_allowed[resources], kind="stable")]:
        nested = NestedPits(lattice.graph, lattice.gain, lattice.least_use[resource], lattice.pit)
        # Where the pits that earn a step's bound keep to this limit too, it cannot lower that bound.
        for step in np.flatnonzero(use_at_the_bound[resource] > running[resource]):
            if not monitor.out_of_time and (most := nested.most_within(running[resource, step])) < by_step[step]:
                by_step[step] = most
                use_at_the_bound[:, step] = _use_of_shells(lattice, nested, resource, running[resource, step])
        columns.add_shells([cells[shell.nodes] for shell in nested.shells])
    return by_step


def _use_of_shells(lattice: DepthLattice, nested: NestedPits, resource: int, limit: float) -> Floats:
    """[resource]: of the shells in order, up to a limit on one resource."""
    of_shells = [lattice.least_use[:, shell.nodes].sum(axis=1) for shell in nested.shells]
    running = np.cumsum([np.zeros(len(lattice.least_use)), *of_shells], axis=0).T
    return np.array([np.interp(limit, running[resource], use) for use in running])
