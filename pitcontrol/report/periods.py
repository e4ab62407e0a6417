"""Use and value by period against their limits, and value against the bound."""

import math
from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from pitcontrol.model.account import Account, relative_gap
from pitcontrol.report.style import BLUE, ORANGE


def periods_figure(name: str, money: str, account: Account, bound: float | None) -> Figure:
    count = len(account.horizon.resources) + 2
    rows = math.ceil(count / 2)
    figure = Figure(figsize=(10, 2.7 * rows + 0.4))
    figure.suptitle(name)
    value, running, *uses = (figure.add_subplot(rows, 2, place + 1) for place in range(count))
    _draw_value(value, money, account)
    _draw_running_value(running, money, account, bound)
    for resource, axes in enumerate(uses):
        _draw_use(axes, account, resource)
    for axes in figure.axes:
        axes.set_xlabel("period")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0)
    return figure


def _draw_value(axes: Axes, money: str, account: Account) -> None:
    horizon = account.horizon
    period = np.arange(1, horizon.periods + 1)
    axes.bar(period, horizon.by_period(account.value), color="#c9d8e6", label="value")
    axes.bar(period, horizon.by_period(account.value * horizon.discount), width=0.5, color=BLUE, label="discounted")
    axes.set_ylabel(f"value ({money})")


def _draw_running_value(axes: Axes, money: str, account: Account, bound: float | None) -> None:
    horizon = account.horizon
    so_far = horizon.by_period(account.value * horizon.discount).cumsum()
    axes.plot(np.arange(horizon.periods + 1), np.r_[0, so_far], "o-", ms=3, color=BLUE, label="this plan")
    if bound is not None:
        gap = relative_gap(account.objective, bound)
        axes.axhline(bound, color=ORANGE, ls="--", label="upper bound" + ("" if gap is None else f", gap {gap:.2%}"))
    axes.set_ylabel(f"cumulative NPV ({money})")


def _draw_use(axes: Axes, account: Account, resource: int) -> None:
    horizon = account.horizon
    axes.bar(np.arange(1, horizon.periods + 1), horizon.by_period(account.use[resource]), color=BLUE, label="used")
    edges = np.arange(horizon.periods + 1) + 0.5
    for label, bounds, dashes in (("limit", horizon.limit, "-"), ("minimum", horizon.minimum, ":")):
        amounts = horizon.by_period(bounds[resource])
        if np.isfinite(amounts).any():
            axes.stairs(amounts, edges, baseline=None, color=ORANGE, ls=dashes, lw=1.5, label=label)
    axes.set_ylabel(f"{horizon.resources[resource]} (use per period)")


def draw_values(axes: Axes, money: str, groups: Mapping[str, Mapping[str, float]], bounds: Mapping[str, float]) -> None:
    """A bar for each method of each group, and a line for each bound."""
    for (label, values), colour in zip(groups.items(), (BLUE, "#9aa7b1"), strict=False):
        axes.barh(list(values), list(values.values()), color=colour, label=label)
    for (label, bound), dashes in zip(bounds.items(), cycle(["--", ":", "-."]), strict=False):
        axes.axvline(bound, color=ORANGE, ls=dashes, label=label)
    axes.invert_yaxis()
    axes.set_xlabel(f"discounted value ({money})")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0)
