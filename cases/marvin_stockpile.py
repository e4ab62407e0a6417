"""Marvin with a stockpile: where its rock goes, and what the pile holds."""

from gallery import draw, load, tabulate

import pitcontrol

result = pitcontrol.schedule(load("marvin_stockpile"), time_limit=30)
print(f"{result.case.name}: {result.objective:,.0f}, within {result.gap:.2%} of the bound")
rows = [
    {"period": row["period"], "value": row["value"]}
    | {f"{pile} {name} (tonnes)": tonnes for pile, flows in row["stockpiles"].items() for name, tonnes in flows.items()}
    for row in result.periods
]
tabulate(rows, "marvin_stockpile")
figures = result.figures()
for name in ("destinations", "stockpiles"):
    draw(figures[name], f"marvin_{name}")
