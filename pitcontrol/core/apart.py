"""Native code that may not return for minutes, run where it cannot hold up a time limit or Ctrl-C.

A thread can only be asked to stop. A process can be ended. This module imports little, for one to start quickly.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

_POLL_SECONDS = 0.05  # on Windows, Ctrl-C does not end a wait

_Answer = TypeVar("_Answer")


def in_a_thread(work: Callable[[], _Answer], stop: Callable[[], None], seconds: float = float("inf")) -> _Answer:
    """Raises `TimeoutError` after so many seconds. However it ends, `stop` is called."""
    deadline = time.perf_counter() + seconds
    pool = ThreadPoolExecutor(1, "apart")
    try:
        running = pool.submit(work)
        while not running.done():
            if time.perf_counter() > deadline:
                raise TimeoutError
            wait([running], _POLL_SECONDS)
        return running.result()
    finally:
        stop()
        pool.shutdown(wait=False)


def in_a_process(work: Callable[[], _Answer], seconds: float) -> _Answer:
    """Raises what `work` does, `TimeoutError` after so many seconds, or `ChildProcessError` if the process dies."""
    command = [sys.executable, "-c", f"import {__name__}; {__name__}.serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipe = subprocess.PIPE
    process = subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment, start_new_session=True
    )
    return in_a_thread(lambda: _exchange(process, work), process.kill, seconds)


def _exchange(process: "subprocess.Popen[bytes]", work: Callable[[], _Answer]) -> _Answer:
    import cloudpickle  # a case may hold the user's own functions

    assert process.stdin is not None and process.stdout is not None
    try:
        with process:
            cloudpickle.dump(work, process.stdin)
            process.stdin.flush()
            answer: _Answer | Exception = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        raise ChildProcessError from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def serve() -> None:
    """The process's side: work in, and its answer out. It ends when its input closes, so it is never orphaned."""

    def outcome() -> object:
        try:
            return work()
        except Exception as error:
            return error

    def answer() -> None:
        try:
            with os.fdopen(reply, "wb") as file:
                pickle.dump(outcome(), file)
        finally:
            os._exit(0)

    reply = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # solvers print some messages whatever their options say
    work = pickle.load(sys.stdin.buffer)
    threading.Thread(target=answer).start()
    sys.stdin.buffer.read()
    os._exit(0)
