"""The final pit with limited capacity, by every method (the paper's section 4.2).

Arcs: constrained, bang, bang, constrained. Capacity runs out before any level set is reached.
"""

from gallery import draw, load, report

import pitcontrol

comparison = pitcontrol.compare(load("marvin_section_fop"), blocks=False)
report(comparison.results.values(), "fop_limited")
draw(comparison.figures()["compare"], "fop_limited_methods")
draw(comparison.results["continuous"].figures()["optimality"], "fop_limited_optimality")
draw(comparison.results["hjb"].figures()["value_function"], "fop_limited_value_function")
