"""A result's record as lines of text, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pitcontrol.core.size_limits import WIDE_GAP
from pitcontrol.core.wording import in_full

Record = Mapping[str, Any]

_AS_GOOD_AS_PROVEN = 5e-5  # a gap that is shown as 0.00%
_OPTIMAL_MEANS = {
    "continuous": "locally optimal",
    "semicontinuous": "locally optimal",
    "shooting": "locally optimal",
    "given": "locally optimal",
    "hjb": "optimal on its grid",
}
_WHY_CONDITIONS_FAIL = {"hjb": "; a grid's plan seldom does"}


@dataclass(frozen=True)
class TextTable:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: Sequence[str] = ()
    needs_title: bool = False  # on the terminal, where the headings alone tell most tables apart
    note: str = ""  # under it


def number(value: float | None) -> str:
    if value is None:
        return "-"
    if 1e3 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.5g}"  # adding 0 turns −0 into 0


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def status(record: Record) -> str:
    """The status, in words that claim no more than is known."""
    is_proven = record.get("gap") is not None and record["gap"] <= _AS_GOOD_AS_PROVEN
    if record["status"] != "optimal" or is_proven:
        return str(record["status"])
    if "problem" in record.get("pmp", {}):
        return "locally optimal for its pushbacks"
    return _OPTIMAL_MEANS.get(record["method"], "optimal")


def headline(record: Record) -> str:
    seconds = f"{record['seconds']['solve']:.2f} s"
    if "runs" in record:
        return f"{len(record['runs'])} values of {record['key']}, {seconds}"
    return f"{record['method']} {_size(record)}, {status(record)}, {seconds}"


def subtitle(record: Record) -> str:
    """What the result is and how good, in a planner's words."""
    if "runs" in record:
        return f"{len(record['runs'])} plans, one for each value of {record['key']}."
    if record.get("nested"):
        return f"{len(record['nested'])} nested pits, of whole blocks."
    periods = len(record["periods"])
    what = f"schedule over {periods} periods" if periods > 1 else "pit"
    form = "as smooth surfaces" if "ground" in record else f"of {record['blocks_dug']:,} whole blocks"
    is_given = record["method"] in ("given", "minelib")
    plan = f"{'Your own' if is_given else 'A'} {what}, {form}."
    if record.get("violations") or record["gap"] is None:
        return plan
    if record["gap"] <= _AS_GOOD_AS_PROVEN:
        return f"{plan} It is proven to be as good as any."
    return f"{plan} It is proven to be within {percent(record['gap'])} of the best."


def _size(record: Record) -> str:
    if "ground" not in record:
        return f"with {record['blocks_dug']:,} blocks dug"
    if record["y"]:
        return f"on {len(record['x'])} x {len(record['y'])} nodes"
    return f"on {len(record['x'])} nodes"


def details(record: Record) -> dict[str, str]:
    lines = {}
    if "criterion" in record:
        planning = len(record["scenario_npv"]) - len(record["held_out"])
        lines["criterion"] = f"{record['criterion']}, on {planning} scenario(s)"
        lines["value at risk"] = number(record["var"])
        lines["judged on"] = judged_on(record)
    if cost := record.get("cost_of_rules"):
        bound = cost["bound_without_them"]
        share = f" ({percent(cost['at_most'] / abs(bound))})" if bound else ""
        lines["mining rules"] = f"cost at most {number(cost['at_most'])}{share} of the bound without them"
    if (before := record.get("start_value")) is not None:
        lines["start"] = f"{number(before)}, improved by {number(record['objective'] - before)}"
    if (work := record.get("work")) and work["amount"] and record["method"] == "auto":
        lines["work"] = f"{work['amount']:g}, with the seed {work['seed']}"
    if record.get("exact"):
        lines["exact value"] = f"{record['exact']['objective']:,.10g}, between the nodes"
    if record.get("on_blocks"):
        lines["on raw blocks"] = number(record["on_blocks"]["objective"])
    if "steepest_wall" in record:
        lines["steepest wall"] = f"{record['steepest_wall']:.1f} degrees"
    if record.get("arcs") and len(record["profiles"]) == 1:
        lines["arcs"] = ", ".join(f"{arc_name(arc)} to {arc['end']:.6g}" for arc in record["arcs"])
    if ipopt := record.get("ipopt"):
        lines["IPOPT"] = f"{ipopt['iterations']:,} iterations in {len(ipopt['calls'])} call(s)"
    if (refinement := record.get("refinement")) and refinement["extrapolated"] is not None:
        order = "the meshes agree" if refinement["order"] is None else f"order {refinement['order']:.2f}"
        lines["extrapolated"] = f"{refinement['extrapolated']:,.10g} +/- {refinement['error']:.2g} ({order})"
    if "pmp" in record and not record.get("violations"):
        lines["optimality"] = verdict(record["pmp"], record["method"])
    return lines


def judged_on(record: Record) -> str:
    held_out = len(record["held_out"])
    return f"{held_out} held-out scenario(s)" if held_out else "the planning scenarios; none is held out"


def arc_name(arc: Record) -> str:
    return f"bang{arc['control']:+d}" if "control" in arc else str(arc["kind"])


def verdict(pmp: Record, method: str = "") -> str:
    """On the optimality conditions."""
    if not pmp["checks"]:
        return "not tested within the time limit; run pitcontrol check"
    failed = [name for name, test in pmp["checks"].items() if test["residual"] > test["tolerance"]]
    conditions = f"the conditions for {pmp['problem']}" if "problem" in pmp else "the conditions"
    if not failed:
        return f"meets {conditions}"
    return f"does not meet {conditions} ({', '.join(failed)}){_WHY_CONDITIONS_FAIL.get(method, '')}"


def warnings(record: Record) -> list[str]:
    """What gave no plan, then the result's own warning, then wide gaps."""
    own = [record["warning"]] if record.get("warning") else []
    if "runs" not in record:
        failures = [f"no plan for '{name}': {reason}" for name, reason in record.get("failures", {}).items()]
        return [*failures, *own, *_about_whole_blocks(record), *_about_the_gap(record)]
    failures = []
    gaps = []
    for run in record["runs"]:
        setting = f"with {record['key']} = {run['value']}"
        if "failure" in run:
            failures.append(f"no plan {setting}: {run['failure']}")
        gaps += [f"{setting}, {warning}" for warning in _about_the_gap(run)]
    return [*failures, *own, *gaps]


def _about_whole_blocks(record: Record) -> list[str]:
    breach = record.get("breach_by_blocks")
    if not breach or record.get("violations"):
        return []
    side, kind = ("over", "limit") if "limit" in breach else ("under", "minimum")
    share = f"{abs(breach['use'] / breach[kind] - 1):.2%} " if breach[kind] else ""
    against = f"{in_full(breach['use'])} against {in_full(breach[kind])}"
    of_several = f", the worst of {breach['breaches']} breaches" if breach["breaches"] > 1 else ""
    command = "schedule" if len(record["profiles"]) > 1 else "pit --capacitated"
    return [
        f"the surfaces keep to the limits, but whole blocks do not: in blocks.csv, capacity.{breach['resource']} is "
        f"{share}{side} its {kind} in period {breach['period']} ({against}){of_several}. "
        f"For blocks that keep to them, give the case to: pitcontrol {command}"
    ]


def _about_the_gap(record: Record) -> list[str]:
    if record.get("violations"):
        return []
    cost = record.get("cost_of_rules")
    if cost and (record["gap"] or 0) > _AS_GOOD_AS_PROVEN and record["upper_bound"] == cost["bound_without_them"]:
        return [
            f"the bound leaves the mining rules out, so the gap of {percent(record['gap'])} includes what they cost"
        ]
    if (record.get("gap") or 0) > WIDE_GAP:
        return [f"the gap is {percent(record['gap'])}: a much better plan may exist, or the bound may be loose"]
    if record.get("gap") is None and record.get("upper_bound") == 0:
        return ["the gap is wide: the plan loses money, and the bound does not show that it must"]
    return []
