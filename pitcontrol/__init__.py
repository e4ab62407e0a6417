"""Open-pit mine planning by optimal control.

Only the names in `__all__` are public. They load on first use, so that the command starts quickly.

Make a case with `Case`, `load_case`, `demo_case` or `MineLibCase`. Plan it with `solve` for surfaces, with `pit` or
`schedule` for blocks, or with `compare`, `refine`, `risk` or `sweep`. `inspect` drafts a case for a block file,
`evaluate` tests a plan of your own, and `check` verifies a saved result. `help()` on each gives its arguments
and an example.

Example:
    >>> import pitcontrol
    >>> pitcontrol.pit(pitcontrol.demo_case()).status
    'optimal'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pitcontrol.core.errors import InputError, NoPlanError

if TYPE_CHECKING:
    from pitcontrol.api.blocks import pit, schedule
    from pitcontrol.api.check import Check, check
    from pitcontrol.api.compare import compare
    from pitcontrol.api.evaluate import evaluate
    from pitcontrol.api.inspect import Inspection, inspect
    from pitcontrol.api.refine import refine
    from pitcontrol.api.risk import risk
    from pitcontrol.api.solve import solve
    from pitcontrol.api.sweep import sweep
    from pitcontrol.case.case import Case, load_case
    from pitcontrol.case.demo import demo_case
    from pitcontrol.case.minelib_case import MineLibCase
    from pitcontrol.results.blocks import BlockResult
    from pitcontrol.results.comparison import Comparison
    from pitcontrol.results.continuous import Result
    from pitcontrol.results.risk import RiskResult
    from pitcontrol.results.sweep import Sweep

__all__ = [
    "BlockResult",
    "Case",
    "Check",
    "Comparison",
    "InputError",
    "Inspection",
    "MineLibCase",
    "NoPlanError",
    "Result",
    "RiskResult",
    "Sweep",
    "check",
    "compare",
    "demo_case",
    "evaluate",
    "inspect",
    "load_case",
    "pit",
    "refine",
    "risk",
    "schedule",
    "solve",
    "sweep",
]

_HOMES = {
    "case.case": ("Case", "load_case"),
    "case.demo": ("demo_case",),
    "case.minelib_case": ("MineLibCase",),
    "results.blocks": ("BlockResult",),
    "results.comparison": ("Comparison",),
    "results.continuous": ("Result",),
    "results.risk": ("RiskResult",),
    "results.sweep": ("Sweep",),
    "api.blocks": ("pit", "schedule"),
    "api.check": ("Check", "check"),
    "api.compare": ("compare",),
    "api.solve": ("solve",),
    "api.inspect": ("Inspection", "inspect"),
    "api.evaluate": ("evaluate",),
    "api.refine": ("refine",),
    "api.risk": ("risk",),
    "api.sweep": ("sweep",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pitcontrol.{home}"), name)
    raise AttributeError(f"module 'pitcontrol' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
