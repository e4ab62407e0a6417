"""The final pit with unlimited capacity and a wall that flattens with depth (the paper's remark 7).

Arcs: as with a constant slope, but the bangs are curved.
"""

from gallery import draw, load, report

import pitcontrol

changes = {"name": "Marvin section, variable slope", "capacity": None, "slope.angle": "58 - depth / 20"}
case = load("marvin_section_fop", changes)
results = {method: pitcontrol.solve(case, method) for method in ("hjb", "continuous", "shooting")}
report(results.values(), "fop_variable_slope")
draw(results["continuous"].figures()["optimality"], "fop_variable_slope_optimality")
