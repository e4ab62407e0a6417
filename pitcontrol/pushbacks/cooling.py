"""Run annealers by the clock, on every core. A small mine needs few moves, and so ends before its time is up.

Without a time limit nothing depends on the clock or on the cores, so a seed always gives the same answer.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from pitcontrol.core.monitor import Monitor

_BATCH_SECONDS = 0.05  # so that the clock and Ctrl-C are soon seen
_FEWEST_BATCHES = 50  # so that it cools smoothly
_UNTIMED_BATCHES = 100
_UNTIMED_LANES = 2
_FIRST_MOVES = 20
_POLL_SECONDS = 0.1

_Item = TypeVar("_Item")


def cool(run: Callable[[float, int], float], most_moves: int, monitor: Monitor) -> int:
    """`run` is given how far the cooling has come, from 0 to 1, and how many moves to make, and gives their work.

    Returns the moves made.
    """
    seconds = monitor.remaining
    if seconds == np.inf:
        for batch in range(_UNTIMED_BATCHES):
            if not monitor.cancelled.is_set():
                monitor.spend(run(batch / _UNTIMED_BATCHES, most_moves // _UNTIMED_BATCHES + 1))
        return most_moves
    moves = _FIRST_MOVES
    made = 0
    while made < most_moves and not monitor.out_of_time:
        before = monitor.elapsed
        by_the_clock = 1 - monitor.remaining / seconds
        monitor.spend(run(max(made / most_moves, by_the_clock), moves))
        made += moves
        in_a_batch = moves * min(_BATCH_SECONDS, seconds / _FEWEST_BATCHES) / (monitor.elapsed - before)
        moves = int(min(in_a_batch, 2 * moves, most_moves / _FEWEST_BATCHES)) + 1
    return made


def lanes(monitor: Monitor) -> int:
    """How many searches to run side by side."""
    return _UNTIMED_LANES if monitor.remaining == np.inf else monitor.clock.width


def on_every_core(work: Callable[[_Item, Monitor], None], items: Sequence[_Item], monitor: Monitor) -> None:
    """Each item gets an equal share of the time. Ctrl-C cancels the monitor, so that all work ends with what it has."""
    workers = min(monitor.clock.width, len(items))

    def in_turn(own: Sequence[_Item], lane: Monitor) -> None:
        for done, item in enumerate(own):
            work(item, lane.part(1 / (len(own) - done)))

    with ThreadPoolExecutor(workers) as pool, monitor.lanes(workers) as monitors:
        tasks = [pool.submit(in_turn, items[worker::workers], lane) for worker, lane in enumerate(monitors)]
        try:
            while wait(tasks, timeout=_POLL_SECONDS).not_done:
                pass
        except KeyboardInterrupt:
            monitor.cancelled.set()
    for task in tasks:
        task.result()
