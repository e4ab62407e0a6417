"""How long numba spends compiling, which a first run takes from its search."""

import time

from numba.core import event


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Kernels compile one at a time, but each may start the compiling of those that it calls."""

    seconds = 0.0
    _depth = 0
    _started = 0.0

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._started = time.perf_counter()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.perf_counter() - self._started


_STOPWATCH = _Stopwatch()
event.register("numba:compile", _STOPWATCH)


def seconds_compiling() -> float:
    """In this process so far. Loading a kernel from the cache does not count."""
    return _STOPWATCH.seconds
