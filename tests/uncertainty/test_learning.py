import numpy as np
import pytest

from pitcontrol import risk
from pitcontrol.settings.uncertainty import PriceSettings, SimulateSettings
from pitcontrol.uncertainty.belief import Belief, Seen
from pitcontrol.uncertainty.fields import Field, price_paths
from pitcontrol.uncertainty.scenarios import Scenarios
from pitcontrol.uncertainty.study import Study
from tests.uncertainty.mines import medium, uncertain


@pytest.mark.parametrize("distribution", ["gaussian", "lognormal"])
def test_fields_have_the_mean_spread_and_range_asked_for(distribution):
    # Pairs of points 20 apart, with the pairs far from one another.
    centres = np.random.default_rng(0).uniform(0, 1e5, (3, 1, 1500)) + np.array([[0, 20], [0, 0], [0, 0]])[..., None]
    field = Field(SimulateSettings(count=2, range=60, cv=0.3, distribution=distribution), centres.reshape(3, -1))
    factors = np.array([field.factors(nth) for nth in range(4)])
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.3), abs=0.015)
    assert np.corrcoef(factors[:, :1500].ravel(), factors[:, 1500:].ravel())[0, 1] == pytest.approx(
        np.exp(-1), abs=0.06
    )
    assert np.array_equal(field.factors(1), factors[1])


def test_a_field_on_a_grid_is_the_one_that_gstools_sums(monkeypatch):
    field = Field(SimulateSettings(count=2, range=60, cv=0.3), 10.0 * np.argwhere(np.ones((5, 4, 3)))[7:].T)
    with monkeypatch.context() as patch:
        patch.setattr("gstools.SRF.__call__", None)
        by_matrices = field.factors(1)
    monkeypatch.setattr("pitcontrol.uncertainty.fields._SPARSEST_GRID", 0)
    assert by_matrices == pytest.approx(field.factors(1), rel=1e-6)


def test_price_paths_keep_their_mean():
    paths = price_paths(PriceSettings(estimate=5, volatility=0.2), 10_000, 4)
    assert paths.mean(axis=0) == pytest.approx(5, rel=0.01)
    assert np.log(paths).std(axis=0) == pytest.approx(0.2 * np.sqrt(np.arange(4)), abs=0.01)


def test_the_belief_is_the_gaussian_conditional():
    blocks, _, case = uncertain(0, (8, 5, 4), 1)
    points, rng = blocks[["x", "y", "z"]].to_numpy(), np.random.default_rng(0)
    covariance = np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 4)
    grades = 10 + rng.multivariate_normal(np.zeros(len(points)), covariance, 3001, method="cholesky")
    prior = Scenarios(Study.of(case, None).scenarios.valuation, grades[1:], None)
    dug, rest = np.flatnonzero(blocks.z == 3), np.flatnonzero(blocks.z < 3)
    found = Belief(prior).given(Seen(dug, grades[0, dug], None, 0)).grades
    weights = np.linalg.solve(covariance[np.ix_(dug, dug)], covariance[np.ix_(dug, rest)])
    assert found[:, rest].mean(axis=0) == pytest.approx(10 + (grades[0, dug] - 10) @ weights, abs=0.08)
    assert found[:, rest].var(axis=0) == pytest.approx(
        1 - (weights * covariance[np.ix_(dug, rest)]).sum(axis=0), abs=0.08
    )


@pytest.mark.parametrize("holdout", [0, 0.1])
@pytest.mark.parametrize("period", [0, 1, 2])
def test_the_adaptive_strategy_cannot_see_undug_blocks(period, holdout):
    blocks, grades, case = medium(holdout=holdout)
    start = Study.of(case, None).plan_by("expected")

    def dug_where(truth):
        return Study.of(case.replace({"deposit.blocks": blocks.assign(grade_11=truth)}), None).plan_adapting(11, start)[
            "option"
        ]

    # A period's blocks are chosen before any of them is seen.
    first = dug_where(grades[11])
    second = dug_where(np.where(first >= period, 3 * grades[11][::-1], grades[11]))
    assert np.array_equal(np.minimum(first, period + 1), np.minimum(second, period + 1))
    assert not np.array_equal(first, second)


def test_learning_pays_and_perfect_information_pays_more():
    rows = {row["strategy"]: row for row in risk(medium(30, holdout=0.3)[2], adaptive=True).strategies}
    means = [rows[name]["mean"] for name in ("expected", "adaptive", "perfect information")]
    assert means[0] < means[1] < means[2] <= rows["perfect information"]["upper_bound"]
