"""The limited final pit in layered rock, whose value is known, on five meshes."""

from gallery import draw, tabulate

import pitcontrol

case = pitcontrol.Case(
    name="Layered rock",
    units={"length": "m", "money": "$"},
    deposit={"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"},
    slope={"angle": 45},
    capacity={"volume": {"limit": 2e4}},
    solver={"nodes": 21},
)
result = pitcontrol.refine(case, levels=5)
found = result.refinement
exact = pitcontrol.solve(case, "shooting").exact["objective"]
print(
    f"{case.name}: order {found['order']:.2f}, {found['extrapolated']:,.2f} ± {found['error']:.2f}, exact {exact:,.2f}"
)
rows = [
    {"nodes": mesh["nodes"], "value": mesh["objective"], "error": mesh["objective"] - exact} for mesh in found["meshes"]
]
tabulate(rows, "mesh_convergence")
draw(result.figures()["convergence"], "mesh_convergence")
