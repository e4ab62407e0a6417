"""The sequential pit over 12 periods, in both formulations and by shooting (the paper's section 4.3.1).

Arcs: constrained, bang, bang, constrained in every period.
"""

from gallery import draw, load, report

import pitcontrol

case = load("marvin_section_sop")
results = {method: pitcontrol.solve(case, method) for method in ("continuous", "semicontinuous", "shooting")}
report(results.values(), "sop_12_periods")
draw(pitcontrol.Comparison(results).figures()["compare"], "sop_methods")
for name, figure in results["continuous"].figures().items():
    draw(figure, f"sop_{name}")
