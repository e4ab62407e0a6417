"""Finding the file that a case names, and fetching the public ones."""

import logging
import os
import tempfile
import zipfile
from pathlib import Path

from pitcontrol.core.errors import InputError

_MIRROR = "https://raw.githubusercontent.com/softwaredesign-uandes/group_2_2020"
# name: (SHA-256, addresses in the order tried)
PUBLIC: dict[str, tuple[str, list[str]]] = {
    "marvin.blocks": (
        "3d83fa827faf90ec5e71dd8b0d83ec4928052e1881a00f78d3eadbe64dd83538",
        [
            f"{_MIRROR}/902d9611d1275c3c1ea0f9903ca366f6b58f61af/marvin.blocks",
            "https://minelib.org/v1/data/marvin.blocks",
            "https://minelib.org/v1/data/marvin.blocks.zip",
        ],
    )
}
_TIMEOUT = 10  # seconds without an answer


def locate(name: str, beside: Path, key: str = "deposit.file") -> Path:
    """The file beside the case, else in $PITCONTROL_DATA, else a public one from the cache."""
    data = os.environ.get("PITCONTROL_DATA")
    places = [folder / Path(name).expanduser() for folder in [beside, *([Path(data)] if data else [])]]
    for path in places:
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            return path.absolute()
    if name in PUBLIC:
        return _fetch(name, beside)
    tried = " or ".join(dict.fromkeys(str(path) for path in places))
    raise InputError(
        f"{key}: '{name}' was not found at {tried}; put it beside the case file, or set PITCONTROL_DATA to its folder"
    )


def _fetch(name: str, beside: Path) -> Path:
    import pooch  # slow to import, and seldom needed

    digest, addresses = PUBLIC[name]
    cached = Path(pooch.os_cache("pitcontrol")) / name
    if cached.is_file() and pooch.file_hash(cached) == digest:
        return cached
    reason = "no source answered"
    for address in [] if os.environ.get("PITCONTROL_OFFLINE") else addresses:
        logging.getLogger("pitcontrol").info("downloading %s", address)
        try:
            cached.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cached.parent) as scratch:
                fetched = Path(scratch) / "download"
                pooch.HTTPDownloader(timeout=_TIMEOUT)(address, str(fetched), None)
                if address.endswith(".zip"):
                    with zipfile.ZipFile(fetched) as archive:
                        fetched = Path(archive.extract(name, scratch))
                if pooch.file_hash(fetched) == digest:
                    return fetched.replace(cached)
                reason = "the download failed its checksum"
        except (OSError, KeyError, zipfile.BadZipFile):
            continue
    if os.environ.get("PITCONTROL_OFFLINE"):
        reason = "PITCONTROL_OFFLINE is set"
    raise InputError(
        f"deposit.file: '{name}' is not on this machine and was not downloaded ({reason}). Get it from "
        f"MineLib (https://minelib.org) and put it in {beside.absolute()}, or set PITCONTROL_DATA to its folder"
    )
