import pytest

from pitcontrol.pushbacks import design_search


@pytest.fixture(autouse=True, scope="module")
def _short_searches():
    """The rules must hold however long the search is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(design_search, "_MOVES_PER_BLOCK", 30)
        yield
