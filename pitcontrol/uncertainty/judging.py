"""Strategies side by side, on the same scenarios."""

from typing import Any

import numpy as np

from pitcontrol.blocks.pits.nested_pits import final_pit
from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.uncertainty.criteria import Cvar
from pitcontrol.uncertainty.scenarios import Scenarios, overruns

ESTIMATE = "estimate"
ADAPTIVE = "adaptive"
PERFECT = "perfect information"
SAVED = "saved plan"
PERCENTILES = (10, 50, 90)


def judged(name: str, accounts: dict[int, Account], baseline: dict[int, Account], alpha: float) -> dict[str, Any]:
    """`accounts` is by scenario. The gain over the baseline is paired, so its error is far the smaller."""
    each = list(accounts.values())
    npv = np.array([account.objective for account in each])
    gain = np.array([account.objective - baseline[at].objective for at, account in accounts.items() if at in baseline])
    tail = Cvar(alpha)
    return {
        "strategy": name,
        "scenarios": list(accounts),
        "npv": npv.tolist(),
        "mean": float(npv.mean()),
        "standard_error": _standard_error(npv),
        "gain": float(gain.mean()) if len(gain) else None,
        "gain_error": _standard_error(gain),
        "worst": float(npv.min()),
        "var": tail.at_risk(npv),
        "cvar": tail.value(npv),
        "by_period": _running_percentiles(each),
        "overrun": _shares_overrun(each),
    }


def _running_percentiles(accounts: list[Account]) -> dict[str, list[float]]:
    """Of the NPV up to the end of each period."""
    horizon = accounts[0].horizon
    running = np.array([horizon.by_period(account.value * horizon.discount).cumsum() for account in accounts])
    return {f"p{share}": np.percentile(running, share, axis=0).tolist() for share in PERCENTILES}


def _shares_overrun(accounts: list[Account]) -> dict[str, dict[str, float]]:
    """For each resource, of the scenarios and of all their periods."""
    over = overruns(accounts)
    return {
        resource: {"scenarios": float(over[:, nth].max(axis=1).mean()), "periods": float(over[:, nth].mean())}
        for nth, resource in enumerate(accounts[0].horizon.resources)
    }


def _standard_error(values: Floats) -> float | None:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None


def pit_probability(scenarios: Scenarios) -> Floats:
    """The share of the scenarios whose own final pit holds each block."""
    pits = [final_pit(scenarios.valuation.valued(values)) for values in scenarios.values()]
    return np.asarray(np.mean(pits, axis=0))
