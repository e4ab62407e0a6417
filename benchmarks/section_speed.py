"""The 12-period Marvin section: our default beside the plain CasADi recipe."""

import pitcontrol
from benchmarks.commands import numerical_work
from benchmarks.plain_casadi import solve_marvin_section
from benchmarks.support import case, data, header, row, timed

if __name__ == "__main__":
    pitcontrol.solve(case("marvin_section_sop"))  # compiles the kernels and loads IPOPT
    warm, result = timed(lambda: pitcontrol.solve(case("marvin_section_sop")), repeats=5)
    fresh, fresh_value = numerical_work("solve marvin_section_sop", repeats=5)
    theirs, value = timed(lambda: solve_marvin_section(data("marvin.blocks"), row=32, periods=12, area=1e4))
    header("12-period section", "value", "seconds", "times as fast as the peer")
    row("pitcontrol, numerical work in a fresh process", f"{fresh_value:,.0f}", f"{fresh:.2f}", f"{theirs / fresh:.0f}")
    row("pitcontrol, warm, from the file", f"{result.objective:,.0f}", f"{warm:.2f}", f"{theirs / warm:.0f}")
    row("plain CasADi (its own spline gain)", f"{value:,.0f}", f"{theirs:.1f}", 1)
