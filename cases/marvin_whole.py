"""The whole of Marvin in the continuous model, over 20 periods."""

from gallery import draw, load, report

import pitcontrol

result = pitcontrol.solve(load("marvin"))
report([result], "marvin_whole")
for name, figure in result.figures().items():
    draw(figure, f"marvin_{name}")
