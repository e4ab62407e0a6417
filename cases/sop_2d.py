"""The radial deposit in 2D, for 2, 3 and 6 periods at both capacities (the paper's section 4.3.2).

Arcs belong to sections. Here every wall stands at its limit, and the nodal conditions are tested.
"""

from gallery import draw, load, report

import pitcontrol

results = []
for limit in (1, 5):
    for periods in (2, 3, 6):
        name = f"Radial deposit, {periods} periods of {limit} million m³"
        changes = {"name": name, "schedule.periods": periods, "capacity.volume.limit": limit * 1e6}
        result = pitcontrol.solve(load("radial_2d", changes))
        results.append(result)
        draw(result.figures()["surfaces"], f"radial_{limit}e6_{periods}_periods")
report(results, "sop_2d")
