"""The call to IPOPT: its options, its progress, and how it stops."""

import io
import math
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol, cast

import casadi as ca

from pitcontrol.continuous.direct.ipopt_use import Call, IpoptUse
from pitcontrol.continuous.direct.nlp import Point
from pitcontrol.continuous.direct.run import Run
from pitcontrol.core.errors import InputError
from pitcontrol.core.monitor import Monitor

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # or an ipopt.opt in the working folder overrides these
    "nlp_scaling_method": "none",
    "constr_viol_tol": 1e-10,  # well inside the evaluator's tolerance
    "acceptable_constr_viol_tol": 1e-10,
    # MUMPS's default ordering and scaling choke on the dense resource rows.
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
    "bound_mult_init_method": "mu-based",
}
_CASADI_OPTIONS = {"print_time": False, "no_nlp_grad": True, "calc_lam_p": False, "show_eval_warnings": False}
_WARM_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
_GREATEST_PUSH = 1e-2  # IPOPT's default for how far it moves a start inside its bounds


@cache
def _load_ipopt() -> None:
    """With one BLAS thread, unless the user chose otherwise: on MUMPS's small fronts more only spin."""
    ours = "OPENBLAS_NUM_THREADS" not in os.environ
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        ca.has_nlpsol("ipopt")
    finally:
        if ours:
            del os.environ["OPENBLAS_NUM_THREADS"]


def require_valid_options(use: IpoptUse) -> None:
    """Each is tried on a program of one unknown, since IPOPT finds some faults only as it starts."""
    for name, value in use.options.items():
        _load_ipopt()
        unknown = ca.SX.sym("unknown")
        options = _CASADI_OPTIONS | {"ipopt": _OPTIONS | {name: value}}
        try:
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                trial = ca.nlpsol("trial", "ipopt", {"x": unknown, "f": (unknown - 1) ** 2}, options)
                trial()
            is_valid = trial.stats()["return_status"] != "Invalid_Option"
        except RuntimeError as error:
            if "No such IPOPT option" in str(error):
                raise InputError(f"solver.ipopt.{name}: IPOPT has no such option; see its manual") from None
            is_valid = False
        if not is_valid:
            raise InputError(f"solver.ipopt.{name}: this IPOPT does not take the value {value!r}; see its manual")


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Point
    status: str  # IPOPT's own word
    value: float
    tolerance: float
    iterations: int
    leans_on_its_box: bool = False  # whether a bound at a jump bears more than the jump itself could

    @property
    def converged(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")


@dataclass(frozen=True)
class Tuning:
    tolerance: float
    barrier: float  # where the barrier parameter starts: the smaller, the nearer IPOPT stays to its start
    is_warm: bool = False  # whether it starts from a point's multipliers too
    complementarity: float = math.inf  # a tolerance of its own, where that is the tighter
    leeway: float = 0.0  # by which bounds may be overshot
    most_iterations: int = 1500

    def options(self) -> dict[str, Any]:
        push = min(self.barrier, _GREATEST_PUSH)
        options = _OPTIONS | {"tol": self.tolerance, "mu_init": self.barrier, "bound_push": push, "bound_frac": push}
        options |= {"bound_relax_factor": self.leeway, "max_iter": self.most_iterations}
        if self.complementarity < self.tolerance:
            options["compl_inf_tol"] = self.complementarity
        if self.is_warm:
            options["warm_start_init_point"] = "yes"
            options |= {f"warm_start_{name}": push for name in _WARM_PUSHES}
        return options


class Program(Protocol):
    """An NLP as CasADi takes it."""

    program: dict[str, Any]
    derivatives: dict[str, Any]

    def value(self, objective: float, /) -> float:
        """In the case's own money."""


class Ipopt:
    """One NLP, ready to be solved within many bounds."""

    def __init__(self, nlp: Program, run: Run, tuning: Tuning) -> None:
        _load_ipopt()
        self._nlp = nlp
        self._tolerance = tuning.tolerance
        self._calls = run.ipopt.calls
        self._watch = _Watch(nlp, run.monitor)
        of_ipopt = {**tuning.options(), **run.ipopt.options}
        options = _CASADI_OPTIONS | nlp.derivatives | {"ipopt": of_ipopt, "iteration_callback": self._watch}
        self._solver = ca.nlpsol("pit", "ipopt", nlp.program, options)

    def solve(self, start: Point, bounds: dict[str, Any]) -> Outcome:
        """`bounds` are by CasADi's names, and may hold parameters too."""
        arguments = {"x0": start.x} | bounds
        if start.row_multipliers is not None:
            arguments |= {"lam_g0": start.row_multipliers, "lam_x0": start.bound_multipliers}
        with self._watch.catching_interrupts():
            found = self._solver(**arguments)
        statistics = self._solver.stats()
        self._calls.append(Call(statistics["iter_count"], statistics["return_status"]))
        point = Point(*(found[name].full().ravel() for name in ("x", "lam_g", "lam_x")))
        value = self._nlp.value(float(found["f"]))
        return Outcome(point, statistics["return_status"], value, self._tolerance, statistics["iter_count"])


class _Watch(ca.Callback):  # type: ignore[misc]
    """Reports each iteration, and stops IPOPT at the time limit or on Ctrl-C."""

    def __init__(self, nlp: Program, monitor: Monitor) -> None:
        ca.Callback.__init__(self)
        self._monitor = monitor
        self._value = nlp.value
        self._iterations = 0
        self._raised: BaseException | None = None
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity.scalar() if ca.nlpsol_out(index) == "f" else ca.Sparsity(0, 0)

    def eval(self, arguments: list[Any]) -> list[int]:
        self._iterations += 1
        value = self._value(float(arguments[ca.nlpsol_out().index("f")]))
        try:
            self._monitor.say(f"IPOPT iteration {self._iterations}: value {value:,.6g}")
        except BaseException as error:
            self._raised = error
        return [int(self._raised is not None or self._monitor.out_of_time)]

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """CasADi swallows exceptions, so Ctrl-C is noted, IPOPT is stopped, and it is raised afterwards."""
        handler = signal.getsignal(signal.SIGINT)

        def note(number: int, frame: Any) -> None:
            try:
                cast(Callable[..., Any], handler)(number, frame)
            except BaseException as error:
                self._raised = error

        ours = threading.current_thread() is threading.main_thread() and callable(handler)
        if ours:
            signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, handler)
        if self._raised is not None:
            raise self._raised
