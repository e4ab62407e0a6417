"""Anneal a band of neighbouring boundaries, while the others stand still.

Temperatures here are in what a mean block loses by crossing its own boundary, so all boundaries freeze together,
whatever their discount. Stiffness is in the same, for each square of a mean block's use.
"""

import numpy as np

from pitcontrol.blocks.search.annealing import Annealer, Band
from pitcontrol.blocks.search.soft_limits import HARD
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem

_MELTING = (0.65, 2.4)  # the range from which a band starts to cool
_FILLING = (0.15, 1.2)  # the same for a boundary whose limits turn hard
_WARM = 0.17  # at which a pit keeps its shape, but its wall gives way to a neighbour's
_COLD = 0.02
_BESIDE = 0.25  # the share of a band's heat that its two neighbours get
_SOFT = 0.03  # times the temperature: the use then strays by some six blocks
_SOFTEST = 0.01  # below which a cold pit would drift from its limit
_FOR_MERIT = 0.02  # softer limits would favour shapes that pay only beyond them
_STIFFENING = (0.3, 100.0)  # times the temperature, on the way from soft to hard
_TEMPERATURES = 10  # in one cooling
_MOVES_PER_BLOCK = 60  # of a mean step, at each temperature and boundary
_STEPPING_BACK = 0.3  # how often a step's filling begins with the step before
_LEAST_DISCOUNTING = 0.02  # for a step: without any, there must still be heat
_WORK_OF_RECOMBINING = 1e-3
_WORK_PER_BLOCK = 5e-8  # besides


class BandAnnealer:
    """`steps` is how many a good schedule digs in."""

    def __init__(self, problem: BlockProblem, seed: int, prices: Floats, steps: int) -> None:
        self.work = 0.0
        self._annealer = Annealer(problem, seed, prices)
        self._random = np.random.default_rng([seed, steps])
        self._moves = _MOVES_PER_BLOCK * (problem.size // steps + 1)
        horizon = problem.horizon
        discounting = max(float(np.median(horizon.discount_drop / horizon.discount)), _LEAST_DISCOUNTING)
        discount = np.append(horizon.discount, horizon.discount[-1]) / horizon.discount[0]
        self._unit = discounting * discount * horizon.steps  # in the annealer's
        dearness = (self._annealer.first_prices.sum(axis=(1, 2)) + self._unit)[:steps]
        self.shares = dearness / dearness.sum()  # [step]: of the effort, which goes where room is dear

    def recombined(self, option: Ints, other: Ints, hard_steps: int) -> Ints:
        """For the NPV less the penalty at the first prices. The limits of so many steps are hard."""
        stiffness = _FOR_MERIT * self._unit
        stiffness[:hard_steps] = HARD
        self.work += _WORK_OF_RECOMBINING + _WORK_PER_BLOCK * len(option)
        return self._annealer.recombined(option, other, stiffness)

    def softened(self, option: Ints) -> Ints:
        """With every boundary at its best under soft limits."""
        return self._melted(option, 0, len(self.shares) - 1, _MELTING[0])

    def reshaped(self, option: Ints) -> Ints:
        """With three boundaries melted, and cooled under soft limits."""
        middle = int(self._random.choice(len(self.shares), p=self.shares))
        return self._melted(option, max(middle - 1, 0), middle + 1, self._heat_from(_MELTING))

    def filled(self, option: Ints, step: int) -> Ints:
        """With this step's limits hard, as those before it are."""
        first = max(step - 1, 0) if self._random.random() < _STEPPING_BACK else step
        hot = self._heat_from(_FILLING)
        ahead = int(self._random.integers(2))
        for one in range(first, step + 1):
            option = self.eased(self._frozen(option, one, hot, ahead), one)
        return option

    def eased(self, option: Ints, step: int) -> Ints:
        """With the next two boundaries settled round this step's."""
        prices = self._annealer.first_prices
        for heat in np.geomspace(_WARM, _COLD, 4)[1:]:
            band = Band(step + 1, step + 2, self._everywhere(heat), self._everywhere(_SOFTEST))
            option = self._run(option, band, self._moves // 2, prices)
        return option

    def _melted(self, option: Ints, first: int, last: int, hot: float) -> Ints:
        prices = self._annealer.first_prices
        for heat in [*np.geomspace(hot, _WARM, _TEMPERATURES), *np.geomspace(_WARM, _COLD, 4)[1:]]:
            temperature = self._everywhere(max(_BESIDE * heat, min(heat, _WARM)))
            temperature[first : last + 1] = heat
            band = Band(first - 1, last + 1, temperature, self._everywhere(max(_SOFT * heat, _SOFTEST)))
            option = self._run(option, band, self._moves, prices)
        return option

    def _frozen(self, option: Ints, step: int, hot: float, ahead: int) -> Ints:
        """So many boundaries `ahead` of the step's own give way to it."""
        prices = self._annealer.first_prices
        stiffening = [(hot, hot * stiffness) for stiffness in np.geomspace(*_STIFFENING, _TEMPERATURES // 2)]
        cooling = [(heat, HARD) for heat in np.geomspace(hot, _COLD, _TEMPERATURES)]
        for heat, stiffness in [*stiffening, *cooling]:
            band = Band(step, step + ahead, self._everywhere(min(heat, _WARM)), self._everywhere(_SOFTEST))
            band.temperature[step] = heat
            band.stiffness[step] = stiffness
            option = self._run(option, band, self._moves, prices)
        return option

    def _heat_from(self, span: tuple[float, float]) -> float:
        return float(np.exp(self._random.uniform(*np.log(span))))

    def _everywhere(self, amount: float) -> Floats:
        return np.full(len(self._unit), amount)

    def _run(self, option: Ints, band: Band, moves_each: int, prices: Floats) -> Ints:
        first = max(band.first, 0)
        last = min(band.last, self._annealer.problem.horizon.steps - 1)
        if first > last:
            return option
        moves = moves_each * (last - first + 1)
        self.work += self._annealer.work_of(moves)
        scaled = Band(first, last, band.temperature * self._unit, band.stiffness * self._unit)
        return self._annealer.in_band(option, scaled, moves, prices)
