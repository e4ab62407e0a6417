import os
import threading
from functools import partial

import pytest

from pitcontrol.core.apart import in_a_process
from pitcontrol.core.errors import NoPlanError


def test_a_process_gives_its_answer_or_its_error():
    def refuse():
        raise NoPlanError("none")

    assert in_a_process(os.getpid, 600) != os.getpid()
    with pytest.raises(NoPlanError, match="none"):
        in_a_process(refuse, 600)
    with pytest.raises(ChildProcessError):
        in_a_process(partial(os._exit, 1), 600)


def test_work_that_never_returns_is_ended():
    with pytest.raises(TimeoutError):
        in_a_process(lambda: threading.Event().wait(), 0.2)
