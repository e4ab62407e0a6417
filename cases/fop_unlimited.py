"""The final pit with unlimited capacity and a constant slope (the paper's appendix B.1).

Arcs: two long bangs round a bottom that is singular on G = 0, and constrained where the ore runs
into the model's floor.
"""

from gallery import draw, load, report

import pitcontrol

case = load("marvin_section_fop", {"name": "Marvin section, unlimited capacity", "capacity": None})
results = {method: pitcontrol.solve(case, method) for method in ("hjb", "continuous", "shooting")}
report(results.values(), "fop_unlimited")
draw(results["continuous"].figures()["optimality"], "fop_unlimited_optimality")
