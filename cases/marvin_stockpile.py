"""Marvin with a stockpile: where its rock goes, and what the pile holds."""

from gallery import draw, load

import pitcontrol

result = pitcontrol.schedule(load("marvin_stockpile"), time_limit=30)
print(f"{result.case.name}: {result.objective:,.0f}, within {result.gap:.2%} of the bound")
figures = result.figures()
for name in ("destinations", "stockpiles"):
    draw(figures[name], f"marvin_{name}")
