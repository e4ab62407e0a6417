"""The figures of a saved record that its own plan does not give. The record may hold anything at all."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pitcontrol.model.account import Account
from pitcontrol.model.flows import Flows

# Of a figure's scale: far above the rounding of sums in another order, and far under any edit that matters.
_AGREEMENT = 1e-7
# No scale is under this share of the plan's money, so that a resource that is hardly used has a tolerance too.
_LEAST_SCALE = 1e-3
_COUNTS_OF_A_PUSHBACK = ("pushback", "blocks", "first_period", "last_period")

KeyPath = tuple[str | int, ...]  # as ("periods", 0, "value")


class _Figure(NamedTuple):
    path: KeyPath
    recomputed: float
    scale: float


def saved_at(record: Any, *path: str | int) -> Any:
    """None where the record has nothing there."""
    try:
        for key in path:
            record = record[key]
    except (LookupError, TypeError):
        return None
    return record


def agrees(saved: Any, recomputed: float, scale: float) -> bool:
    return isinstance(saved, int | float) and abs(saved - recomputed) <= _AGREEMENT * scale


def figure_mismatches(record: Any, account: Account, totals: Mapping[KeyPath, float] | None = None) -> list[str]:
    """Each period's figures, and the objective. `totals` are sums of money to compare in place of that."""
    found = []
    has_destinations = saved_at(record, "periods", 0, "destinations") is not None  # older results lack the key
    for figure in _figures(account, totals or {("objective",): account.objective}, has_destinations):
        saved = saved_at(record, *figure.path)
        if not agrees(saved, figure.recomputed, figure.scale):
            found.append(f"{_spelled(figure.path)} is saved as {saved!r}, but the plan gives {figure.recomputed!r}")
    return found


def production_mismatches(record: Any, key: str, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The figures of [report] in the list of that key. One that is not defined must be saved as null."""
    tonnes = sum(abs(row.get("tonnes", 0.0)) for row in rows)
    found = []
    for nth, row in enumerate(rows):
        figures: dict[KeyPath, Any] = {(key, nth, name): figure for name, figure in row.items() if name != "grades"}
        figures |= {(key, nth, "grades", name): grade for name, grade in row.get("grades", {}).items()}
        for path, figure in figures.items():
            saved = saved_at(record, *path)
            if figure is None:
                is_right = saved is None
            else:
                least_scale = {"grades": 0.0, "strip_ratio": 1.0}.get(str(path[2]), tonnes)
                is_right = agrees(saved, figure, max(abs(figure), least_scale))
            if not is_right:
                found.append(f"{_spelled(path)} is saved as {saved!r}, but the plan gives {figure!r}")
    return found


def pushback_mismatches(record: Any, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The rows are recomputed. Each figure is its own scale, but for a value, which may be a small difference."""
    money = sum(abs(row["value"]) for row in rows)
    found = []
    for place, row in enumerate(rows):
        figures = [_Figure(("value",), row["value"], money)]
        figures += [_Figure((key,), row[key], 0) for key in _COUNTS_OF_A_PUSHBACK if row[key] is not None]
        figures += [_Figure(("levels", nth), level, abs(level)) for nth, level in enumerate(row.get("levels", ()))]
        for figure in figures:
            path = ("pushbacks", place, *figure.path)
            saved = saved_at(record, *path)
            if not agrees(saved, figure.recomputed, figure.scale):
                found.append(f"{_spelled(path)} is saved as {saved!r}, but the plan gives {figure.recomputed!r}")
    return found


def bound_mismatches(record: Mapping[str, Any], objective: float) -> list[str]:
    """A bound must not lie under the plan's value."""
    bound = record.get("upper_bound")
    if bound is None or (isinstance(bound, int | float) and bound >= objective - _AGREEMENT * abs(objective)):
        return []
    return [f"upper_bound is saved as {bound!r}, under the plan's own value"]


def _figures(account: Account, totals: Mapping[KeyPath, float], has_destinations: bool) -> Iterator[_Figure]:
    money = float(np.abs(account.value).sum())
    use_scales = _use_scales(account)

    def amounts(path: KeyPath, row: Mapping[str, Any]) -> Iterator[_Figure]:
        yield _Figure((*path, "value"), row["value"], money)
        for resource, used in row["use"].items():
            yield _Figure((*path, "use", resource), used, max(use_scales[resource], _LEAST_SCALE * money))

    for path, total in totals.items():
        yield _Figure(path, total, money)
    for period, row in enumerate(account.by_period()):
        yield from amounts(("periods", period), row)
        yield _Figure(("periods", period, "discounted"), row["discounted"], money)
        if has_destinations:
            for name, own in row.get("destinations", {}).items():
                yield from amounts(("periods", period, "destinations", name), own)
    if account.flows is not None:
        yield from _figures_of_piles(account.flows)


def _figures_of_piles(flows: Flows) -> Iterator[_Figure]:
    for key, tonnes in (("added", flows.added), ("reclaimed", flows.reclaimed), ("held", flows.held)):
        for (nth, period), amount in np.ndenumerate(tonnes):
            path = ("periods", period, "stockpiles", flows.stockpiles[nth].name, key)
            yield _Figure(path, float(amount), float(flows.added[nth].sum()))


def _use_scales(account: Account) -> dict[str, float]:
    """Each resource's use and finite limits, summed without their signs."""
    limits = np.nan_to_num(account.horizon.limit, posinf=0)
    scales = np.abs([account.use, limits]).sum(axis=(0, 2))
    return dict(zip(account.horizon.resources, scales, strict=True))


def _spelled(path: KeyPath) -> str:
    """As periods[0].value."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).removeprefix(".")
