"""A cached property for what several threads work out at once, each on an object of its own."""

from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class cached_in_parallel(cached_property[_Value]):
    """In Python 3.11 a `cached_property` has one lock for all the objects of its class, so they would take turns."""

    def __set_name__(self, owner: type[Any], name: str) -> None:
        super().__set_name__(owner, name)
        self.lock = nullcontext()
