"""Case files in TOML, and `KEY=VALUE` changes to them."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pitcontrol.core.errors import InputError
from pitcontrol.settings.typography import plain, plain_toml

_MAX_BYTES = 1_000_000


def read_tables(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the case file ({error.strerror})") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"a case file is TOML of at most {_MAX_BYTES:,} bytes; a block file goes in deposit.file")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(plain_toml(content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")))
    except UnicodeDecodeError:
        raise InputError("the case file is not UTF-8 text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def parse_change(assignment: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML, or else a bare word or formula."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {assignment}: write KEY=VALUE, as in capacity.mine.limit=5e7")
    try:
        return plain(key).strip(), tomllib.loads(plain_toml(f"value = {text}"))["value"]
    except (ValueError, RecursionError):
        return plain(key).strip(), text.strip()


def parse_variation(assignment: str) -> tuple[str, list[Any]]:
    """`KEY=A,B,C`. Commas inside brackets or quotes part nothing."""
    key, equals, text = assignment.partition("=")
    values = [""]
    depth = 0
    for piece in re.findall(r""""[^"]*"|'[^']*'|`[^`]*`|.""", text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    if not equals or not key.strip() or not all(map(str.strip, values)):
        raise InputError(f"--vary {assignment}: write KEY=A,B,C, as in slope.angle=40,45,50")
    return plain(key).strip(), [parse_change(f"{key}={value}")[1] for value in values]


def with_changes(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set. None removes a key."""
    changed = dict(tables)
    for key, value in changes.items():
        *parents, last = key.split(".")
        table = changed
        for parent in parents:
            if not isinstance(table.get(parent, {}), Mapping):
                raise InputError(f"{key}: '{parent}' is not a table")
            table[parent] = dict(table.get(parent, {}))
            table = table[parent]
        if parents == ["parameters"]:  # their names ignore letter case
            last = next((name for name in table if str(name).lower() == last.lower()), last)
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return changed
