"""Tasks on a Dask cluster, whose workers may come and go."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pitcontrol.core.errors import InputError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60  # for which a cluster may have no worker
_POLL_SECONDS = 0.5
_MOST_SUBMISSIONS = 3  # of a task that the cluster cancels, as it does when it is restarted

Job = Callable[[bytes], Any]  # of the packed model


def run_on_cluster(address: str, packed: bytes, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Any]]:
    """Each job's result as it comes, or the exception by which the cluster failed it."""
    with _connected(address) as client:
        if not _has_a_worker(client):
            raise InputError(f"cluster: the scheduler at {address} has no workers; start some")
        left = dict(jobs)
        for _ in range(_MOST_SUBMISSIONS):
            if left:
                for name, result in _results(client, _submitted(client, packed, left)):
                    del left[name]
                    yield name, result
        for name in left:
            yield name, RuntimeError(f"it was cancelled {_MOST_SUBMISSIONS} times")


def _connected(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask; install pitcontrol[cluster]") from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cluster: no Dask scheduler answers at {address} ({error}); start one there") from None


def _has_a_worker(client: Any) -> bool:
    """Waits for one. A scheduler that is gone has none."""
    deadline = time.monotonic() + _WORKER_SECONDS
    while client.status != "closed" and time.monotonic() < deadline:
        try:
            if client.status == "running" and client.nthreads():
                return True
        except OSError:
            return False
        time.sleep(_POLL_SECONDS)
    return False


def _submitted(client: Any, packed: bytes, jobs: Mapping[str, Job]) -> dict[str, Any]:
    """The model goes as a task's result. Scattered data would die with its workers, but a task is run again."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # its advice is to scatter
        model = client.submit(bytes, packed, pure=False)
    return {name: client.submit(job, model, pure=False) for name, job in jobs.items()}


def _results(client: Any, futures: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Of all but the cancelled ones."""
    while futures:
        if not _has_a_worker(client):
            yield from ((name, RuntimeError("no worker is left; start some and run this again")) for name in futures)
            return
        _wait_briefly(list(futures.values()))
        for name, future in list(futures.items()):
            if future.status == "cancelled":
                del futures[name]
            elif future.status in ("finished", "error") and (result := _fetched(future)) is not None:
                del futures[name]
                yield name, result


def _wait_briefly(futures: list[Any]) -> None:
    deadline = time.monotonic() + _POLL_SECONDS
    while time.monotonic() < deadline and all(future.status in ("pending", "lost") for future in futures):
        time.sleep(_POLL_SECONDS / 50)


def _fetched(future: Any) -> Any:
    """None if the result has just been lost or cancelled."""
    try:
        return future.result(timeout=_WORKER_SECONDS)
    except Exception as error:  # whatever the cluster lost or refused
        return error if future.status in ("error", "finished") else None
