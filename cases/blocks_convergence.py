"""Block optima approach the continuous one as blocks shrink."""

from gallery import draw, load, tabulate
from matplotlib.figure import Figure

import pitcontrol
from pitcontrol.report.style import log_y

case = load("marvin_section_fop", {"capacity": None, "solver.nodes": 961})
continuous = pitcontrol.solve(case).objective
sizes = [30, 15, 7.5, 3.75, 1.875]
errors = [
    pitcontrol.pit(case.replace({"deposit.reblock": [size, 30, size]})).objective / continuous - 1 for size in sizes
]
print(
    "Marvin section, block pit over continuous pit: "
    + ", ".join(f"{s} m {e:+.2%}" for s, e in zip(sizes, errors, strict=True))
)
rows = [{"block size (m)": size, "difference (%)": 100 * error} for size, error in zip(sizes, errors, strict=True)]
tabulate(rows, "blocks_convergence")

figure = Figure(figsize=(5.5, 3.8), layout="constrained")
axes = figure.subplots()
axes.loglog(sizes, [100 * abs(error) for error in errors], "o-", label="block final pit")
axes.loglog(sizes, [100 * abs(errors[0]) * size / sizes[0] for size in sizes], "--", color="grey", label="first order")
axes.set(xlabel="block size (m)", ylabel="difference from the continuous value (%)", title="Marvin section")
axes.set_xticks(sizes, map(str, sizes))
axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
log_y(axes)
axes.legend()
draw(figure, "blocks_convergence")
