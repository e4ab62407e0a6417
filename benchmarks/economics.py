"""What cut-offs, stockpiles and prices by period are worth on Marvin. Each row is a whole command, with its figures.

With arguments, prints only the rows whose labels hold all of those words.
"""

import sys

import numpy as np

import pitcontrol
from benchmarks.commands import run
from benchmarks.support import case, header, row

PUSHBACKS = "--set mining.width=90 --set mining.pushbacks=4 --set mining.sinking=150"
SECOND_PILE = "--set stockpile.high.feeds=plant --set stockpile.high.tonnes=tonnes --set stockpile.high.rehandle=0.2"
YEARS = np.arange(20)


def priced(path) -> str:
    """The price scales the revenue, which is taken to be the profit and 4 a tonne."""
    prices = ",".join(f"{price:.4f}" for price in path)
    return f"--set parameters.price=[{prices}] --set destination.plant.value=tonnes*(price*(profit+4)-4)"


COMMANDS = {
    "`schedule`, a pile, 120 s": "schedule marvin_stockpile --time-limit 120",
    "`schedule`, plant or dump": "schedule marvin_destinations",
    "`schedule`, a pile of at most 20 Mt": "schedule marvin_stockpile --set stockpile.low.capacity=20e6",
    "`schedule`, two piles": f"schedule marvin_stockpile {SECOND_PILE}",
    "`schedule`, a pile, prices rising by 3%": f"schedule marvin_stockpile {priced(1.03**YEARS)}",
    "`schedule`, a pile, prices swinging by 25%": f"schedule marvin_stockpile {priced(1 + np.sin(0.8 * YEARS) / 4)}",
    "`schedule`, pushbacks, plant or dump, 75 s": f"schedule marvin_destinations {PUSHBACKS} --time-limit 75",
    "`schedule`, pushbacks, a pile, 75 s": f"schedule marvin_stockpile {PUSHBACKS} --time-limit 75",
    "`solve`, a fixed cut-off": "solve marvin",
    "`solve`, plant or dump": "solve marvin_destinations",
    "`solve`, plant or dump, a mine limit of 30M": "solve marvin_destinations --set capacity.mine.limit=30e6",
    "`solve`, plant or dump, a plant limit of 12M": "solve marvin_destinations --set capacity.plant.limit=12e6",
    "`solve`, a pile": "solve marvin_stockpile",
    "`solve`, pushbacks, plant or dump": f"solve marvin_destinations {PUSHBACKS}",
    "`solve`, pushbacks, a pile": f"solve marvin_stockpile {PUSHBACKS}",
}

if __name__ == "__main__":
    for mining in (None, {"width": 60, "pushbacks": 2}):  # compiles the kernels
        pitcontrol.schedule(case("marvin_stockpile", {"deposit.section": {"y": 32}, "mining": mining}), work=1)
    header("command", "value", "upper bound", "gap", "seconds", "peak GB")
    for label, command in COMMANDS.items():
        if all(word in label for word in sys.argv[1:]):
            record, seconds, gigabytes = run(command, is_checked=True)
            money = (f"{record[key]:,.0f}" for key in ("objective", "upper_bound"))
            row(label, *money, f"{record['gap']:.2%}", f"{seconds:.0f}", f"{gigabytes:.2f}")
