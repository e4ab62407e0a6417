"""The stages of one round of annealing. In each the temperature falls geometrically.

Temperatures are in what a mean block loses by waiting one step.
"""

from typing import NamedTuple

FREEZING = 0.15  # at which the limits turn hard, and at which a start is repaired
FOR_NEIGHBOURHOODS = 0.12  # the share of a round that its stages leave
_HOTTEST = 2.0  # past this a schedule keeps nothing of its start
_LEAST_SOFT_COOLING = 3.0  # the factor by which even a mild melt cools before it freezes
_HARD_COOLING = 8.0  # the factor from there to where the early steps stand still
_QUENCHING = 100.0  # late steps are worth so little that they are still molten when the early ones have frozen


class Stage(NamedTuple):
    has_soft_limits: bool
    hot: float
    cold: float
    share: float  # of the round


QUENCH = Stage(has_soft_limits=False, hot=0.01, cold=0.001, share=0.02)  # for a schedule whose pits have their shapes


def stages(affordable: float, share_of_heat: float = 1.0) -> list[Stage]:
    """A schedule may be melted only as far as there is time to freeze it again, which is the `affordable` heat."""
    hot = min(affordable, _HOTTEST) * share_of_heat
    freezing = min(FREEZING, hot / _LEAST_SOFT_COOLING)
    cold = freezing / _HARD_COOLING
    return [
        Stage(has_soft_limits=True, hot=hot, cold=freezing, share=0.55),
        Stage(has_soft_limits=False, hot=freezing, cold=cold, share=0.27),
        Stage(has_soft_limits=False, hot=cold, cold=cold / _QUENCHING, share=0.06),
    ]
