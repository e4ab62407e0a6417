"""Every continuous method on the library of sections."""

import time

import numpy as np

import pitcontrol
from benchmarks.section_library import FINAL_PITS, SEQUENCES, library_case
from benchmarks.support import header, row

METHODS = ("continuous", "semicontinuous", "hjb", "shooting")


def attempt(case: pitcontrol.Case, method: str) -> tuple[pitcontrol.Result | None, float]:
    """The result, if there is one, and the processor's seconds."""
    started = time.process_time()
    try:
        result = pitcontrol.solve(case, method)
    except (pitcontrol.InputError, pitcontrol.NoPlanError):
        result = None
    return result, time.process_time() - started


if __name__ == "__main__":
    header("problems", "method", "plans", "conditions met", "median gap", "widest gap", "time relative to continuous")
    for kind, names in {"final pits": FINAL_PITS, "sequences": SEQUENCES}.items():
        cases = [library_case(name) for name in names]
        attempts = {method: [attempt(case, method) for case in cases] for method in METHODS}
        for method, found in attempts.items():
            paired = zip(found, attempts["continuous"], strict=True)
            ratios = [seconds / direct for (result, seconds), (_, direct) in paired if result]
            results = [result for result, _ in found if result]
            if results:
                gaps = [result.gap for result in results if result.gap is not None]
                met = sum(result.pmp["passed"] for result in results)
                figures = f"{np.median(gaps):.2%}", f"{max(gaps):.2%}", f"{np.median(ratios):.1f}"
                row(f"{len(cases)} {kind}", method, len(results), met, *figures)
