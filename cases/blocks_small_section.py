"""DP, each index and the bounds on a 5 × 11 aggregate of a Marvin section, one block a step."""

from gallery import draw, load, tabulate
from matplotlib.figure import Figure

import pitcontrol
from pitcontrol.report.periods import draw_values

aggregate = pitcontrol.pit(load("marvin_section_fop", {"deposit.reblock": [90, 30, 90]})).blocks
columns = sorted(set(aggregate.x))[3:14]
case = pitcontrol.Case(
    name="Marvin section, 5 × 11",
    units={"length": "m", "money": "$"},
    deposit={"blocks": aggregate[aggregate.x.isin(columns)], "value": "value"},
    slope={"angle": 45},
    schedule={"periods": 55, "discount_rate": 0.05},
    capacity={"blocks": {"use": 1, "limit": 1}},
)
results = {
    method: pitcontrol.schedule(case, method) for method in ("dp", "greedy", "gittins", "cone", "gershon", "ferland")
}
values, bounds = {method: result.objective for method, result in results.items()}, results["dp"].bounds
listed = values | {f"bound by {name}": bound for name, bound in bounds.items()}
tabulate([{"method": name, "value": value} for name, value in listed.items()], "blocks_small_section")
for name, value in listed.items():
    print(f"{case.name}, {name}: {value:,.0f}")
for method in ("dp", "gittins"):
    draw(results[method].figures()["blocks"], f"blocks_small_{method}")
figure = Figure(figsize=(8, 3.4), layout="constrained")
draw_values(figure.subplots(), "$", {"schedules": values}, {f"{name} bound": bound for name, bound in bounds.items()})
draw(figure, "blocks_small_values")
