"""The two ways in which a run can fail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The case, a file that it names, or an argument cannot be used as given. The message names the cause.

    Example:
        >>> try:
        ...     pitcontrol.demo_case().replace({"slope.angle": 95})
        ... except pitcontrol.InputError as error:
        ...     print(error)
        slope.angle: must lie between 0 and 90 degrees, not 95
    """


class CurableError(InputError):
    """A fault of a block file, with the keys of [deposit] that would likely settle it."""

    def __init__(self, message: str, cure: dict[str, Any]) -> None:
        super().__init__(message)
        self.cure = cure


class NoPlanError(RuntimeError):
    """The limits cannot be met, or the solver found no plan that meets them.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": 1}
        >>> case = pitcontrol.Case(deposit=deposit, slope={"angle": 45}, capacity={"mine": {"minimum": 1e9}})
        >>> try:
        ...     pitcontrol.solve(case)
        ... except pitcontrol.NoPlanError as error:
        ...     print(error)
        the limits cannot be met: capacity.mine.minimum asks for 1e+09 in all, but the largest pit holds 54400
    """


class OutOfTimeError(NoPlanError):
    """A method that has no plan until its end was cut short."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or else all of them."""
    names = list(known)
    nearest = get_close_matches(word.lower(), names, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from: {', '.join(names)}"


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        error.args = (f"{source}: {error}" if source else str(error),)
        raise
