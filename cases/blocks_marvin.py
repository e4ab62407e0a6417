"""The index strategies and the bridge on the whole of Marvin, and its nested pits."""

from gallery import draw, load, tabulate
from matplotlib.figure import Figure

import pitcontrol
from pitcontrol.report.periods import draw_values

case = load("marvin")
results = {
    method: pitcontrol.schedule(case, method)
    for method in ("greedy", "gittins", "cone", "gershon", "ferland", "bridge")
}
for method, result in results.items():
    print(f"Marvin, {method}: {result.objective:,.0f} in {result.seconds['solve']:.1f} s")
rows = [
    {"method": method, "value": result.objective, "seconds": round(result.seconds["solve"], 2)}
    for method, result in results.items()
]
tabulate(rows, "blocks_marvin")
figure = Figure(figsize=(8, 3.4), layout="constrained")
values = {method: result.objective for method, result in results.items()}
draw_values(figure.subplots(), "$", {"Marvin's schedules": values}, {"upper bound": results["bridge"].upper_bound})
draw(figure, "blocks_marvin_values")
draw(results["bridge"].figures()["blocks"], "blocks_marvin_bridge")
draw(pitcontrol.pit(case, nested=12, tonnes="tonnes").figures()["nested"], "blocks_marvin_nested")
