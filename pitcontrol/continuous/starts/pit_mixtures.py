"""Global starts in 2D with blends and minimums, from the relaxation that also proves the bound.

Column generation gives each step a mixture of lattice pits that keeps to every limit and minimum, and
prices for the resources. The starts are

    the mixture's largest pit, in layers by the gain less the priced blends, cut at each step's use in the mixture;
    the mixture's mean surface, which is stable and keeps to any limit on volume;
    each step's main pit in the mixture.
"""

from collections.abc import Iterator

import numpy as np

from pitcontrol.continuous.bound.column_generation import ColumnGeneration
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.master_program import Mixture
from pitcontrol.continuous.starts.nested_closures import cut_into_steps, layers_of
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.repair import nested_and_stable

_FOR_THE_MIXTURE = 0.4  # of the time, since its starts are no plans until they are polished
_IN_THE_MIXTURE = 1e-6  # a smaller share of a pit is the linear program's noise


def priced_starts(lattice: DepthLattice, monitor: Monitor) -> Iterator[Floats]:
    """Nested, stable surfaces [step, node] that keep to the limits, or nearly."""
    problem = lattice.problem.clear_of_barriers
    columns = ColumnGeneration(lattice, problem.horizon)
    columns.tightened(np.inf, monitor.part(_FOR_THE_MIXTURE))
    mixture = columns.best_mixture()
    if mixture is None:
        return
    levels = np.array(columns.levels)
    pits = np.maximum(lattice.depth[levels], problem.shallowest)
    if problem.use_is_never_negative.any():
        is_in_the_mixture = mixture.shares.max(axis=0) > _IN_THE_MIXTURE
        yield _in_layers(lattice, mixture, levels[is_in_the_mixture].max(axis=0), monitor)
    mean_surfaces = mixture.shares @ pits
    main_pits = pits[mixture.shares.argmax(axis=1)]
    for surfaces in (mean_surfaces, main_pits):
        yield nested_and_stable(problem, np.maximum.accumulate(surfaces))


def _in_layers(lattice: DepthLattice, mixture: Mixture, deepest: Ints, monitor: Monitor) -> Floats:
    """Blends are priced into the gain, and the other resources order the layers and end the steps."""
    problem = lattice.problem
    is_blend = ~problem.use_is_never_negative
    mean_prices = mixture.prices.sum(axis=1) / problem.horizon.discount.sum()
    gain = lattice.gain - mean_prices[is_blend] @ lattice.least_use[is_blend]

    use = np.clip(mixture.use, np.maximum(problem.horizon.minimum, 0), problem.horizon.limit)
    total = use.sum(axis=1)
    shares = np.divide(1, total, out=np.zeros(len(total)), where=~is_blend & (total > 0))
    pit = np.flatnonzero(lattice.level <= deepest[lattice.node])
    layers = layers_of(lattice, pit, gain, shares @ lattice.least_use, np.cumsum(shares @ use), monitor)
    return cut_into_steps(lattice, layers, np.where(is_blend[:, None], np.inf, use))
