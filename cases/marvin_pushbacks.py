"""Marvin as it could be mined: four smooth pushbacks, with their levels as an optimal control problem."""

from gallery import draw, load, report

import pitcontrol

result = pitcontrol.solve(load("marvin_pushbacks"))
report([result], "marvin_pushbacks")
figures = result.figures()
for name in ("pushbacks", "pushbacks_by_period", "levels"):
    draw(figures[name], f"marvin_{name}")
