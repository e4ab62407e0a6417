import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d

from pitcontrol.core.arrays import greatest_within


@pytest.mark.parametrize("places", [0, 1, 3, 9])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_greatest_within_reach_is_scipys_maximum_filter(places, axis):
    values = np.random.default_rng(0).normal(size=(4, 7, 1))
    assert (greatest_within(values, places, axis) == maximum_filter1d(values, 2 * places + 1, axis)).all()
