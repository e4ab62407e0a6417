"""Plans under the mining rules: whole commands on MineLib's deposits, and our designs beside price shells.

With the argument `commands` or `shells`, prints that table alone.
"""

import sys
from itertools import combinations

import numpy as np

import pitcontrol
from benchmarks.commands import run
from benchmarks.support import case, header, row
from pitcontrol.case.boundary import contents_of
from pitcontrol.pushbacks.design_search import DesignSearch
from pitcontrol.pushbacks.layout import rock_of, valid_layout

COMMANDS = {
    "Marvin, `schedule`, 75 s": "schedule marvin_pushbacks --time-limit 75",
    "Marvin, `solve`": "solve marvin_pushbacks",
    "Marvin, `pit`, width 150": "pit marvin --set mining.width=150",
    "kd, width 60, 120 s": "schedule kd --time-limit 120 --set mining.width=60 --set mining.pushbacks=4",
    "mclaughlin_limit, width 100, 240 s": "schedule mclaughlin_limit --time-limit 240 --set mining.width=100 "
    "--set mining.pushbacks=4",
}
WIDTHS = (60, 90, 120, 150)
COUNTS = (3, 4, 5, 6)
SECONDS = 25  # for each of our designs
SHELLS = 20
CHOICES = 100  # of those shells as pushbacks, drawn at random


def from_price_shells(width, count):
    """The best of many choices of shells, each repaired to the width, and scheduled as a user's own pushbacks are."""
    ruled = case("marvin_pushbacks", {"mining.width": width})
    shell = pitcontrol.pit(case("marvin"), nested=SHELLS, tonnes="tonnes * (profit > 0)").blocks.period.to_numpy()
    whole = contents_of(ruled).block_problem
    in_the_pit = np.flatnonzero(shell[whole.rows])
    problem = whole.among(in_the_pit)
    rock = rock_of(problem, count)
    search = DesignSearch(problem, count, seed=0)
    choices = np.random.default_rng(0).permutation(list(combinations(range(1, shell.max()), count - 1)))[:CHOICES]
    labels = (valid_layout(rock, np.searchsorted(choice, shell[problem.rows])).label for choice in choices)
    best = max(labels, key=lambda label: search.valued(label).npv)
    pushback = np.zeros(len(shell), int)
    pushback[problem.rows] = (best + 1) % (count + 1)
    return pitcontrol.schedule(ruled.replace({"mining.pushbacks": pushback}), time_limit=SECONDS).objective


def designed(width, count):
    ruled = case("marvin_pushbacks", {"mining.width": width, "mining.pushbacks": count})
    return pitcontrol.schedule(ruled, time_limit=SECONDS).objective


if __name__ == "__main__":
    small = case("marvin_section_sop", {"mining": {"width": 60, "pushbacks": 2}, "solver.time_limit": 1})
    for verb in (pitcontrol.schedule, pitcontrol.solve, pitcontrol.pit):  # compiles the kernels
        verb(small)
    if "shells" not in sys.argv:
        header("command", "value", "bound without the rules", "they cost at most", "seconds", "peak GB")
        for label, command in COMMANDS.items():
            record, seconds, gigabytes = run(command, is_checked=True)
            bound = record["cost_of_rules"]["bound_without_them"]
            cost = f"{record['cost_of_rules']['at_most'] / bound:.2%}"
            row(label, f"{record['objective']:,.0f}", f"{bound:,.0f}", cost, f"{seconds:.0f}", f"{gigabytes:.2f}")
    if "commands" not in sys.argv:
        header("width: designed (price shells)", *(f"{count} pushbacks" for count in COUNTS))
        for width in WIDTHS:
            pairs = ((designed(width, count), from_price_shells(width, count)) for count in COUNTS)
            row(f"{width} m", *(f"{ours / 1e6:.1f} ({usual / 1e6:.1f})" for ours, usual in pairs))
