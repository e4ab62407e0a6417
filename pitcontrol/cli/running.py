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

import typer

from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.formats.output.result_folder import WRITING

_QUIET_SECONDS = 1.5  # a shorter run shows no progress
_LOG_SECONDS = 5.0  # between lines, where standard error is not a terminal
_GRACE_SECONDS = 1.0
_INTERRUPTED = "pitcontrol: interrupted"


@contextmanager
def running() -> Iterator[Callable[[str], None]]:
    """Yields the function that takes progress. Expected failures end in one message and a status."""
    try:
        with _prompt_interrupts(), _progress() as say:
            yield say
    except InputError as error:
        _fail(f"pitcontrol: {error}", 2)
    except NoPlanError as error:
        _fail(f"pitcontrol: {error}", 1)
    except MemoryError:
        _fail("pitcontrol: out of memory; use fewer nodes or periods", 1)
    except KeyboardInterrupt:
        _fail(_INTERRUPTED, 130)


def _fail(message: str, status: int) -> None:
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
    latest, done, started = _Latest(), threading.Event(), time.monotonic()
    is_terminal = sys.stderr.isatty()

    def show() -> None:
        pause = _QUIET_SECONDS
        while not done.wait(pause):
            line = f"[{time.monotonic() - started:.0f} s] {latest.text}"
            print(f"\r\033[K{line[:79]}" if is_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)
            pause = 0.2 if is_terminal else _LOG_SECONDS
        if is_terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    logger = logging.getLogger("pitcontrol")
    logger.setLevel(logging.INFO)
    logger.addHandler(latest)
    ticker = threading.Thread(target=show, daemon=True)
    ticker.start()
    try:
        yield latest.say
    finally:
        done.set()
        ticker.join()
        logger.removeHandler(latest)


@contextmanager
def _prompt_interrupts() -> Iterator[None]:
    """Python sees Ctrl-C only between native calls. If one outlasts the grace, end the process."""
    listener, sender = socket.socketpair()
    sender.setblocking(False)
    done = threading.Event()

    def interrupt(*_: object) -> None:
        done.set()
        raise KeyboardInterrupt

    def watch() -> None:
        while heard := listener.recv(1):
            if heard[0] == signal.SIGINT and not done.wait(_GRACE_SECONDS):
                with WRITING:
                    print(f"\n{_INTERRUPTED}", file=sys.stderr, flush=True)
                    os._exit(130)

    previous = signal.set_wakeup_fd(sender.fileno())
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        signal.signal(signal.SIGINT, handler)
        signal.set_wakeup_fd(previous)
        sender.close()
        watcher.join()
        listener.close()
