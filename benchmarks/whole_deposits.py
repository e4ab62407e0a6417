"""Whole deposits in the continuous model: value, proven gap, time and peak memory."""

import sys

import pitcontrol
from benchmarks.support import case, header, in_fresh_process, row

CASES = {
    "Marvin": ("marvin", {}),
    "Marvin, final pit": ("marvin", {"schedule": None, "capacity": None}),
    "Marvin, mine limit only, 10 periods": ("marvin", {"capacity.plant": None, "schedule.periods": 10}),
    "Marvin, 35°": ("marvin", {"slope.angle": 35}),
    "Marvin, mine limit 30M (both bind)": ("marvin", {"capacity.mine.limit": 30e6}),
    "Marvin, 55°, mine limit 25M": ("marvin", {"slope.angle": 55, "capacity.mine.limit": 25e6}),
    "deep ore": ("deep_ore", {}),
    "kd": ("kd", {}),
    "mclaughlin_limit": ("mclaughlin_limit", {}),
}
# The same total capacity and horizon, on more nodes or in more periods.
SCALING = [(nodes, 4) for nodes in ([21, 20], [38, 37], [67, 66])] + [([38, 37], periods) for periods in (2, 8, 20)]


def measure(name, changes):
    result = pitcontrol.solve(case(name, changes))
    figures = [f"{result.objective:,.0f}", f"{result.upper_bound:,.0f}", f"{result.gap:.2%}"]
    return [*figures, f"{result.steepest_wall:.1f}°", result.status, f"{result.seconds['total']:.0f}"]


def report(label, name, changes):
    figures, gigabytes = in_fresh_process(measure, name, changes)
    row(label, *figures, f"{gigabytes:.2f}")


if __name__ == "__main__":
    measure("marvin", {})  # compiles the kernels
    columns = ("value", "upper bound", "gap", "steepest wall", "status", "seconds", "peak GB")
    if "scaling" not in sys.argv:
        header("case", *columns)
        for label, (name, changes) in CASES.items():
            report(label, name, changes)
    if "cases" not in sys.argv:
        header("Marvin: nodes, periods", *columns)
        for nodes, periods in SCALING:
            schedule = {"periods": periods, "discount_rate": 1.1 ** (16 / periods) - 1}
            limits = {"capacity.mine.limit": 16 * 60e6 / periods, "capacity.plant.limit": 16 * 20e6 / periods}
            report(
                f"{nodes[0] * nodes[1]:,}, {periods}", "marvin", {"solver.nodes": nodes, "schedule": schedule, **limits}
            )
