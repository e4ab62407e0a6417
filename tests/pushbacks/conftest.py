import pytest

from pitcontrol.pushbacks import design_search


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    """The rules must hold however long the search is."""
    monkeypatch.setattr(design_search, "_MOVES_PER_BLOCK", 30)
