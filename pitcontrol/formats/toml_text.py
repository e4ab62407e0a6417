"""Keys and names, spelled as a case file takes them."""

import re
from collections.abc import Mapping
from typing import Any

import tomli_w

_RESERVED = ("and", "or", "not", "pi")


def key_line(key: str, value: Any, why: str = "") -> str:
    return f"{key} = {_inline(value)}" + (f"  # {why}" if why else "")


def quoted(name: str) -> str:
    """A column's name in a formula."""
    return name if re.fullmatch(r"[^\W\d]\w*", name) and name not in _RESERVED else f"`{name}`"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(name)} = {_inline(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")
