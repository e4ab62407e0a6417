"""The final pit of bauxitemed beside OR-Tools and MineFlow, each from the values in memory.

Needs the `bench` extra.
"""

import numpy as np

import pitcontrol
from benchmarks.commands import numerical_work
from benchmarks.support import data, header, in_fresh_process, row, timed
from pitcontrol.case.boundary import contents_of

SHAPE = (120, 120, 26)
OR_TOOLS = "OR-Tools, given the arcs"


def ours(values):
    deposit = {"blocks": values, "block_size": [1, 1, 1], "value": "value"}
    return pitcontrol.pit(pitcontrol.Case(deposit=deposit, slope={"angle": 45, "benches": 8, "border": "open"}))


def or_tools(values, arcs):
    from ortools.graph.python import max_flow

    flat = values.ravel(order="F").astype(np.int64)
    source, sink, blocks = len(flat), len(flat) + 1, np.arange(len(flat))
    flow = max_flow.SimpleMaxFlow()
    flow.add_arcs_with_capacity(*arcs, np.full(len(arcs[0]), flat[flat > 0].sum()))
    flow.add_arcs_with_capacity(np.where(flat > 0, source, blocks), np.where(flat > 0, blocks, sink), np.abs(flat))
    flow.solve(source, sink)
    return flat[flat > 0].sum() - flow.optimal_flow()


def mineflow(values):
    import pymineflow

    ix, iy, iz = (axis.ravel(order="F") for axis in np.indices(values.shape))
    flat = values.ravel(order="F").astype(np.int64)
    return pymineflow.ultimate_pit(flat, ix=ix, iy=iy, iz=iz, block_size=(1, 1, 1), slopes=45, n_benches=8).value


def bauxite():
    return np.loadtxt(data("bauxitemed.dat")).reshape(SHAPE, order="F")


def tenfold():
    values = np.tile(bauxite(), (5, 2, 1))
    ours(values[:9, :9])
    seconds, result = timed(lambda: ours(values))
    return values.size, result.objective, seconds


if __name__ == "__main__":
    values = bauxite()
    arcs = contents_of(ours(values).case).block_problem.graph.pairs
    runs = {
        "pitcontrol, numerical work in a fresh process": numerical_work("pit bauxite", 5),
        "pitcontrol, warm": timed(lambda: ours(values).objective, 5),
        "MineFlow (pymineflow)": timed(lambda: mineflow(values), 5),
        OR_TOOLS: timed(lambda: or_tools(values, arcs), 3),
    }
    header("bauxitemed", "value", "seconds", "times as fast as OR-Tools")
    for name, (seconds, value) in runs.items():
        row(name, f"{value:,.0f}", f"{seconds:.2f}", f"{runs[OR_TOOLS][0] / seconds:.1f}")
    (blocks, value, seconds), gigabytes = in_fresh_process(tenfold)
    print(f"\nTiled to {blocks:,} blocks: value {value:,.0f} in {seconds:.1f} s, with a peak of {gigabytes:.2f} GB.")
