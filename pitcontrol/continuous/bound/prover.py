"""Prove the bound in a thread of its own, while the plan is sought."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

_CLOSE_ENOUGH = 5e-3  # a gap that is not worth waiting to narrow


class Prover:
    """Runs a proof that gives ever lower bounds. Which of them is taken never depends on the thread's speed."""

    def __init__(self, proof: Callable[[], Iterable[float]]) -> None:
        self._bounds: list[float] = []
        self._news = threading.Condition()
        self._has_ended = False
        thread = ThreadPoolExecutor(1)
        self._work = thread.submit(self._prove, proof)
        thread.shutdown(wait=False)

    def first(self) -> float:
        return self._first_that(lambda _: True)

    def over(self, value: float) -> float:
        """The first bound that is close to a plan's value, or else the last."""
        return self._first_that(lambda bound: bound - value <= _CLOSE_ENOUGH * abs(bound))

    def _prove(self, proof: Callable[[], Iterable[float]]) -> None:
        try:
            for bound in proof():
                with self._news:
                    self._bounds.append(bound)
                    self._news.notify_all()
        finally:
            with self._news:
                self._has_ended = True
                self._news.notify_all()

    def _first_that(self, will_do: Callable[[float], bool]) -> float:
        with self._news:
            self._news.wait_for(lambda: self._has_ended or any(map(will_do, self._bounds)))
            bound = next(filter(will_do, self._bounds), None)
        if bound is not None:
            return bound
        self._work.result()  # raises what the proof raised
        return self._bounds[-1]
