import pytest

from pitcontrol.continuous.levels import start
from pitcontrol.pushbacks import design_search, order_search


@pytest.fixture(autouse=True, scope="module")
def _short_searches():
    """The rules must hold however long the search is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(design_search, "_MOVES_PER_BLOCK", 12)
        patch.setattr(design_search, "_MOST_STARTS", 25)
        patch.setattr(order_search, "_MOVES_PER_CUT", 25)
        patch.setattr(start, "_MOVES_PER_SLICE", 8)
        yield
