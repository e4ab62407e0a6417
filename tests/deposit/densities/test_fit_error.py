"""Enclosures of formulas, and the error of the fit that rests on them."""

import numpy as np
import pytest

from pitcontrol import solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.settings.enclosure import enclose
from pitcontrol.settings.quantity import Quantity
from tests.support import layered

FORMULAS = [
    "exp(-((depth - 40) / 9)**2) * x",
    "sin(depth / 3) * cos(depth / 7) - tan(depth / 90)",
    "sqrt(depth + 1) / log(depth + 2)",
    "tanh((depth - 30) / 2) + 1.03**depth",
    "abs(depth - 33) - max(depth, 50, x) + min(depth**3 / 900, 70)",
    "where(20 < depth <= 41 or not depth < 70, depth**2, -1 / (depth + 1))",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_an_enclosure_holds_the_samples_and_their_fourth_differences(text):
    rng = np.random.default_rng(0)
    top = rng.uniform(0, 90, 300)
    bottom = top + rng.uniform(0.5, 8, 300)
    quantity = Quantity.of(text)
    with np.errstate(all="ignore"):
        enclosure = enclose(quantity.formula, {"x": 3.0}, top, bottom)
    values = quantity.evaluate("gain", {"x": 3.0, "depth": np.linspace(top, bottom, 9)})
    # A divided difference is the derivative somewhere in between, over 4!.
    divided = np.diff(values, 4, axis=0) / ((bottom - top) / 8) ** 4 / 24
    assert (enclosure.low <= values.min(axis=0) + 1e-12).all() and (values.max(axis=0) <= enclosure.high + 1e-12).all()
    assert (np.abs(divided) <= enclosure.remainder + 1e-7).all()
    assert np.isfinite(enclosure.remainder).mean() > 0.7


@pytest.mark.parametrize("text", [*FORMULAS, "where(x > 450, -1e12, where(abs(depth - 11.3) < 0.01, 10, -1))"])
def test_the_fit_lies_within_its_error_and_the_error_is_small(text):
    problem = contents_of(layered({"deposit.gain": text, "deposit.max_depth": 100, "solver.nodes": 11})).problem
    nodes, depths = np.arange(10)[:, None], np.random.default_rng(1).uniform(0, 100, (10, 20_000))
    true = Quantity.of(text).evaluate("gain", {"x": problem.mesh.grid.x[nodes], "depth": depths})
    error = problem.density.error[0, problem.density.cells(nodes, depths)]
    assert (np.abs(problem.density(nodes, depths)[0] - true) <= error + 1e-13 * np.abs(true).max()).all()
    assert np.quantile(error, 0.999) <= 1e-5 * np.abs(true).max()


@pytest.mark.parametrize("thickness", [1e-1, 1e-3, 1e-5])
def test_a_seam_between_the_samples_is_found(thickness):
    """Behind an open border each unit of width earns the seam's 100, less the 37.3 above it."""
    gain = f"where(37.3 < depth < 37.3 + {thickness}, 100 / {thickness}, -1)"
    result = solve(layered({"deposit.gain": gain, "slope.border": "open", "solver.nodes": 11}))
    assert result.objective == pytest.approx(500 * (100 - 37.3), rel=1e-3)
    assert result.upper_bound >= 500 * (100 - 37.3)
