import gc
import os

import pytest
from hypothesis import settings

from pitcontrol import InputError, load_case
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.formats.datasets import locate
from tests.support import CASES

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")
# No test reaches the network. Solve any Marvin case once to put its file in the cache.
os.environ["PITCONTROL_OFFLINE"] = "1"


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The libraries and the tests last the whole run, so the garbage collector need never search them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(50_000, 30)  # as the command does; numba's compiler makes objects by the million
        gc.enable()


@pytest.fixture
def unproven(monkeypatch):
    """For tests of a plan and not of its bound, which is most of the work of a small `solve`."""
    monkeypatch.setattr(Groundwork, "proof", lambda *_: None)


@pytest.fixture(scope="session")
def data_file():
    """Finds a public data file, or skips with the message that a user would get."""

    def find(name):
        try:
            return locate(name, CASES)
        except InputError as error:
            pytest.skip(str(error))

    return find


@pytest.fixture(scope="session")
def marvin(data_file):
    """Loads a shipped case that needs Marvin."""
    data_file("marvin.blocks")
    return lambda name, changes=None: load_case(CASES / f"{name}.toml", changes)
