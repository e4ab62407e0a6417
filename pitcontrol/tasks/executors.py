"""Where tasks run. Each executor sends the shared model once, and yields outcomes as they come."""

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import cloudpickle
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.tasks.cluster import run_on_cluster

Arrays = dict[str, NDArray[Any]]
Task = Callable[[Any], Arrays]  # of the shared model


@dataclass(frozen=True)
class Failure:
    reason: str


Outcome = Arrays | Failure
Executor = Callable[[Any, Mapping[str, Task]], Iterator[tuple[str, Outcome]]]

_ONE_AT_A_TIME = threading.Lock()  # MUMPS is not thread-safe, and a Dask worker may have several threads
_received: list[bytes] = []


def executor(jobs: int, cluster: str | None) -> Executor:
    if jobs < 1:
        raise InputError(f"jobs: must be at least 1, not {jobs}")
    return partial(_on_dask, cluster) if cluster else _in_turn if jobs == 1 else partial(_in_processes, jobs)


def _attempt(task: Task, shared: Any) -> Outcome:
    try:
        # Sums split over threads differ in their last digits, and a search would magnify that.
        with _ONE_AT_A_TIME, threadpool_limits(1):
            return task(shared)
    except (InputError, NoPlanError) as error:
        return Failure(str(error))
    except Exception as error:  # the other tasks go on
        return Failure(f"{type(error).__name__}: {error}")


def _in_turn(shared: Any, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Outcome]]:
    for name, task in tasks.items():
        yield name, _attempt(task, shared)


@lru_cache(1)
def _unpacked(packed: bytes) -> Any:
    return cloudpickle.loads(packed)


def _attempt_packed(task: Task, packed: bytes | None = None) -> Outcome:
    return _attempt(task, _unpacked(packed or _received[0]))


def _receive(packed: bytes) -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    _received.append(packed)


def _in_processes(jobs: int, shared: Any, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Outcome]]:
    """Each worker is a pool of its own, so that one that dies takes only its task with it."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    start = partial(ProcessPoolExecutor, 1, initializer=_receive, initargs=(cloudpickle.dumps(shared),))
    waiting = list(tasks)
    idle = [start() for _ in range(min(jobs, len(tasks)))]
    running: dict[Any, tuple[str, Any]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                name = waiting.pop(0)
                pool = idle.pop()
                running[pool.submit(_attempt_packed, tasks[name])] = name, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                name, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(start() if died else pool)
                yield name, Failure("its process died, perhaps for lack of memory") if died else future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        for _, pool in running.values():
            pool.shutdown(kill_workers=True)


def _on_dask(address: str, shared: Any, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Outcome]]:
    jobs = {name: partial(_attempt_packed, task) for name, task in tasks.items()}
    for name, result in run_on_cluster(address, cloudpickle.dumps(shared), jobs):
        is_lost = isinstance(result, Exception)
        yield name, Failure(f"the cluster failed it: {type(result).__name__}: {result}") if is_lost else result
