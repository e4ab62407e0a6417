"""Running a command: progress, Ctrl-C, and the exit status."""

import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum

import typer

from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.formats.output.result_folder import WRITING

_QUIET_SECONDS = 1.5  # a shorter run shows no progress
_LOG_SECONDS = 5.0  # between lines, where standard error is not a terminal
_REDRAW_SECONDS = 0.2  # where it is one
_LINE_WIDTH = 79  # a line that wraps could not be redrawn
_CLEAR_LINE = "\r\033[K"
_GRACE_SECONDS = 1.0  # for a native call to return after Ctrl-C
_INTERRUPTED = "pitcontrol: interrupted"


class Exit(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 128 + signal.SIGINT  # as shells report it


@contextmanager
def running() -> Iterator[Callable[[str], None]]:
    """Yields the function that takes progress. Expected failures end in one message and a status."""
    try:
        with _prompt_interrupts(), _progress() as say:
            yield say
    except InputError as error:
        _fail(f"pitcontrol: {error}", Exit.BAD_INPUT)
    except NoPlanError as error:
        _fail(f"pitcontrol: {error}", Exit.FAILED)
    except MemoryError:
        _fail("pitcontrol: out of memory; use fewer nodes or periods", Exit.FAILED)
    except KeyboardInterrupt:
        _fail(_INTERRUPTED, Exit.INTERRUPTED)


def _fail(message: str, status: Exit) -> None:
    print(message, file=sys.stderr)
    raise typer.Exit(status)


class _Latest(logging.Handler):
    """Keeps the last thing said, by a method or by the log."""

    text = "loading the libraries"

    def say(self, text: str) -> None:
        self.text = text

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    latest = _Latest()
    logger = logging.getLogger("pitcontrol")
    logger.setLevel(logging.INFO)
    logger.addHandler(latest)
    done = threading.Event()
    ticker = threading.Thread(target=_show_until, args=(done, latest), daemon=True)
    ticker.start()
    try:
        yield latest.say
    finally:
        done.set()
        ticker.join()
        logger.removeHandler(latest)


def _show_until(done: threading.Event, latest: _Latest) -> None:
    """On a terminal one line is redrawn. Elsewhere lines are added, and less often."""
    started = time.monotonic()
    is_terminal = sys.stderr.isatty()
    pause = _QUIET_SECONDS
    while not done.wait(pause):
        line = f"[{time.monotonic() - started:.0f} s] {latest.text}"
        print(_CLEAR_LINE + line[:_LINE_WIDTH] if is_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
        pause = _REDRAW_SECONDS if is_terminal else _LOG_SECONDS
    clear_progress()


def clear_progress() -> None:
    if sys.stderr.isatty():
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)


@contextmanager
def _prompt_interrupts() -> Iterator[None]:
    """Python sees Ctrl-C only between native calls, so a thread listens for it too, on the wake-up socket."""
    listener, sender = socket.socketpair()
    sender.setblocking(False)
    done = threading.Event()

    def interrupt(*_: object) -> None:
        done.set()
        raise KeyboardInterrupt

    previous_wakeup = signal.set_wakeup_fd(sender.fileno())
    previous_handler = signal.getsignal(signal.SIGINT)
    if previous_handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    watcher = threading.Thread(target=_exit_on_unheeded_interrupt, args=(listener, done), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        signal.signal(signal.SIGINT, previous_handler)
        signal.set_wakeup_fd(previous_wakeup)
        sender.close()
        watcher.join()
        listener.close()


def _exit_on_unheeded_interrupt(listener: socket.socket, done: threading.Event) -> None:
    while heard := listener.recv(1):
        if heard[0] == signal.SIGINT and not done.wait(_GRACE_SECONDS):
            with WRITING:
                print(f"\n{_INTERRUPTED}", file=sys.stderr, flush=True)
                os._exit(Exit.INTERRUPTED)
