"""The rows of a result's lists: dictionaries whose keys are typed attributes too."""

from inspect import get_annotations
from operator import methodcaller
from typing import Any, Literal

import numpy as np


class Row(dict[str, Any]):
    """A dictionary that gives each annotated key as an attribute, and None for one that this row lacks."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        for key in get_annotations(cls):
            setattr(cls, key, property(methodcaller("get", key), doc=f"`row[{key!r}]`, or None without that key."))


class Period(Row):
    """One period of a plan. `period.value` is `period["value"]`.

    Attributes:
        period: its number, from 1.
        value: what is dug in it, undiscounted.
        discounted: its share of the NPV.
        use: of each resource.
        shadow_price: for each resource, the NPV that one more unit of this period's limit would add, if known.
        cutoff: from `solve`, for each resource, the value for a unit of it of the marginal rock at the period's end.
        exposed: with `[exposed]`, the ore left uncovered for the next period.
        destinations: where there are any, each one's "value", "use" and "cutoff_value". Stockpiles are among them.
        stockpiles: where there are any, the tonnes "added" to each, "reclaimed" from it, and "held" at the end.
        tonnes: with `[report]`, all that is dug.
        ore: the tonnes of it that are ore; None without `report.ore`. Piled ore counts when it is reclaimed.
        waste: the tonnes dug that are not ore, likewise.
        strip_ratio: waste / ore; None where no ore is dug.
        grades: each one's mean over the ore's tonnes; None where no ore is dug.
    """

    __slots__ = ()
    period: int
    value: float
    discounted: float
    use: dict[str, float]
    shadow_price: dict[str, float | None] | None
    cutoff: dict[str, float | None] | None
    exposed: float | None
    destinations: dict[str, dict[str, Any]] | None
    stockpiles: dict[str, dict[str, float]] | None
    tonnes: float | None
    ore: float | None
    waste: float | None
    strip_ratio: float | None
    grades: dict[str, float | None] | None


class Arc(Row):
    """A stretch of a section's profile with one kind of control. `arc.kind` is `arc["kind"]`.

    Attributes:
        period: the profile's, from 1.
        kind: "bang" on a wall at its limit, "singular" between the limits, "constrained" on a bound of the depth.
        start: where it begins along the section.
        end: where it ends.
        control: of a bang, +1 going down and −1 coming up.
        on: of a constrained arc, "surface" (the profile before), "floor" or "sinking".
        substep: from 1, where periods have substeps.
    """

    __slots__ = ()
    period: int
    kind: Literal["constrained", "bang", "singular"]
    start: float
    end: float
    control: int | None
    on: Literal["surface", "floor", "sinking"] | None
    substep: int | None


class NestedPit(Row):
    """One of the nested pits, with all those inside it. `pit.value` is `pit["value"]`.

    Attributes:
        pit: its number, from 1 for the innermost.
        value: of the whole pit.
        tonnes: of the whole pit, by the formula `tonnes`.
        blocks: how many it holds.
        price: for a tonne, up to which its last phase pays.
        revenue_factor: with `revenue`, the least of the factors that gives this pit.
        best_case: with `revenue` and a schedule, its NPV when dug shell by shell; None if that breaks a rule.
        worst_case: the same, when dug bench by bench.
    """

    __slots__ = ()
    pit: int
    value: float
    tonnes: float
    blocks: int
    price: float
    revenue_factor: float | None
    best_case: float | None
    worst_case: float | None


class Pushback(Row):
    """One pushback, as far as the plan digs it. `pushback.value` is `pushback["value"]`.

    Attributes:
        pushback: its number, from 1 for the innermost.
        blocks: how many of its blocks are dug.
        value: of those, undiscounted.
        first_period: in which it is dug; None if it never is.
        last_period: likewise.
        benches: for each period and bench, the "period", the "elevation" of the floor, the "blocks" and their "value".
        tonnes: with `[report]`, as in a period.
        ore: likewise.
        waste: likewise.
        strip_ratio: likewise.
        grades: likewise.
        surface: from `solve`, the depths of the pit at its end, shaped like the ground.
        levels: from `solve`, the depth of its floor at each period's end.
        step_levels: the same for each step, where periods have substeps.
        arcs: from `solve`, in order of time. Each has a "kind", and its "start" and "end" in periods from 0.
        costate: from `solve`, for each step, the NPV that a floor one unit deeper at its start would add.
        switching_function: from `solve`, for each step: under 0 where it waits, and over 0 at the full rate.
    """

    __slots__ = ()
    pushback: int
    blocks: int
    value: float
    first_period: int | None
    last_period: int | None
    benches: list[dict[str, float]]
    tonnes: float | None
    ore: float | None
    waste: float | None
    strip_ratio: float | None
    grades: dict[str, float | None] | None
    surface: list[Any] | None
    levels: list[float] | None
    step_levels: list[float] | None
    arcs: list[dict[str, Any]] | None
    costate: list[float] | None
    switching_function: list[float] | None


class Strategy(Row):
    """How one way of planning fares on the scenarios that judge it. `row.mean` is `row["mean"]`.

    Attributes:
        strategy: its name.
        scenarios: those that it was judged on, from 0.
        npv: in each of those.
        mean: of `npv`.
        standard_error: of the mean; None for one scenario.
        gain: the mean of its NPV less that of the estimate's plan.
        gain_error: the standard error of the gain.
        worst: the least of `npv`.
        var: the value at risk at `alpha`.
        cvar: the mean of the worst share `alpha`.
        by_period: "p10", "p50" and "p90" of the running NPV.
        overrun: for each resource, the share of "scenarios" and of "periods" that break its limit or minimum.
        upper_bound: of perfect information alone. No strategy's mean is higher.
    """

    __slots__ = ()
    strategy: str
    scenarios: list[int]
    npv: list[float]
    mean: float
    standard_error: float | None
    gain: float | None
    gain_error: float | None
    worst: float
    var: float
    cvar: float
    by_period: dict[str, list[float]]
    overrun: dict[str, dict[str, float]]
    upper_bound: float | None


class Run(Row):
    """One run of a sweep. `run.objective` is `run["objective"]`. A failed run has only `value` and `failure`.

    Attributes:
        value: of the key that the sweep varies.
        method: that made the plan.
        status: "optimal", "feasible" or "time_limit".
        objective: the plan's NPV.
        upper_bound: on any plan's NPV, if one is proven.
        gap: between those, as a share of the bound.
        seconds: of numerical work.
        use: of each resource, over all periods.
        folder: where `save` puts the plan, within the sweep's own.
        failure: why there is no plan.
    """

    __slots__ = ()
    value: Any
    method: str | None
    status: str | None
    objective: float | None
    upper_bound: float | None
    gap: float | None
    seconds: float | None
    use: dict[str, float] | None
    folder: str | None
    failure: str | None


def as_builtin(value: Any) -> Any:
    """With rows as bare dictionaries, and arrays as lists that have None for NaN, so that any serialiser takes it."""
    if isinstance(value, np.ndarray):
        return np.where(np.isnan(value), np.array(None), value).tolist()
    if isinstance(value, dict):
        return {key: as_builtin(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_builtin(item) for item in value]
    return value


def attributes(result: object, names: tuple[str, ...]) -> dict[str, Any]:
    """The named attributes of a result, as result.json holds them."""
    return {name: as_builtin(getattr(result, name)) for name in names}
