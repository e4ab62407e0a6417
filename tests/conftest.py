import gc
import os

import pytest
from hypothesis import settings

from pitcontrol import InputError, load_case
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
        gc.enable()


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
