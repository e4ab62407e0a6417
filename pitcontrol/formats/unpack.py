"""From a file's bytes to UTF-8 text: archives, encodings and line ends."""

import codecs
import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.size_limits import MAX_FILE_BYTES
from pitcontrol.settings.deposit import DepositSettings

_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_PARQUET = b"PAR1"
_OMF = b"\x84\x83\x82\x81"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)
_OMF_2_INDEX = "index.json.gz"
_MOST_LAYERS = 3
STORED_TABLE = "pitcontrol_table.npy"  # the member by which a stored table is known


def read_bytes(path: Path) -> bytes:
    try:
        require_small(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None


def ending_of(content: bytes) -> str:
    """The file ending that suits these bytes."""
    if is_workbook(content):
        return ".xlsx"
    if is_stored_table(content):
        return ".npz"
    if is_parquet(content):
        return ".parquet"
    if is_omf(content):
        return ".omf"
    if content.startswith(_ZIP):
        return ".zip"
    return ".gz" if content.startswith(_GZIP) else ".txt"


def is_workbook(content: bytes) -> bool:
    return _holds(content, "xl/workbook.xml")


def is_stored_table(content: bytes) -> bool:
    return _holds(content, STORED_TABLE)


def is_parquet(content: bytes) -> bool:
    """A header of text may start with a column PAR1."""
    return content.startswith(_PARQUET) and (content.endswith(_PARQUET) or b"\0" in content[:1000])


def is_omf(content: bytes) -> bool:
    return content.startswith(_OMF)


def _holds(content: bytes, member: str) -> bool:
    try:
        return content.startswith(_ZIP) and member in zipfile.ZipFile(io.BytesIO(content)).namelist()
    except _DAMAGED:
        return False


def unpacked(content: bytes, member: str | None, facts: dict[str, str]) -> bytes:
    """The file inside any archives. What was found on the way is added to `facts`."""
    for _ in range(_MOST_LAYERS):
        try:
            if content.startswith(_GZIP):
                content = _gunzipped(content)
                facts.setdefault("archive", "gzip")
            elif content.startswith(_ZIP):
                archive = zipfile.ZipFile(io.BytesIO(content))
                require_small(sum(each.file_size for each in archive.infolist()))
                if is_workbook(content) or is_stored_table(content):
                    break
                if _OMF_2_INDEX in archive.namelist():
                    raise InputError("this is OMF 2; export it as OMF 1, Parquet or CSV")
                name = _member(archive, member)
                content = archive.read(name)
                facts["archive"] = f"zip, member {name}"
        except InputError:
            raise
        except _DAMAGED as error:
            raise InputError(f"the archive cannot be opened ({error}); unpack it, or pack it again") from None
    if content.startswith(_OLD_EXCEL):
        raise InputError("this is an old or encrypted Excel workbook; save it as xlsx or CSV")
    return content


def text_of(content: bytes, given: DepositSettings, facts: dict[str, str]) -> bytes:
    """UTF-8 whose lines end in LF or CRLF. What was found on the way is added to `facts`."""
    content = _as_utf8(unpacked(content, given.member, facts), given.encoding, facts).rstrip(b"\x1a")
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def require_small(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"holds more than the limit of {MAX_FILE_BYTES:,} bytes; export fewer blocks or columns")


def _gunzipped(content: bytes) -> bytes:
    require_small(int.from_bytes(content[-4:], "little") if len(content) * 1100 > MAX_FILE_BYTES else 0)
    parts = []
    size = 0
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
        while part := file.read(1 << 24):
            require_small(size := size + len(part))
            parts.append(part)
    return b"".join(parts)


def _member(archive: zipfile.ZipFile, wanted: str | None) -> str:
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist() if not name.endswith("/")}
    if wanted is not None:
        if wanted not in paths:
            raise InputError(f"deposit.member: the archive has no '{wanted}'; {suggestion(wanted, paths)}")
        return wanted
    names = [name for name, path in paths.items() if not path.name.startswith((".", "readme", "licen"))]
    if len(names) != 1:
        raise InputError(f"the archive holds {len(names)} files ({', '.join(names[:9])}); name one in deposit.member")
    return names[0]


def _as_utf8(content: bytes, encoding: str | None, facts: dict[str, str]) -> bytes:
    marked = [name for mark, name in _MARKS.items() if content.startswith(mark)]
    start = content[:400]
    if encoding or marked:
        candidates = marked[:1] or [str(encoding)]
    elif start.count(0) > len(start) / 3:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["ascii"] if content.isascii() else ["utf-8", "cp1252"]
    for name in candidates:
        try:
            text = content if name == "ascii" and not encoding else content.decode(name).encode()
        except LookupError:
            raise InputError(f"deposit.encoding: unknown encoding '{name}'; try utf-8, utf-16 or cp1252") from None
        except ValueError:
            continue
        if b"\0" not in text:
            facts["encoding"] = name
            return text
    raise InputError(f"is not text in {' or '.join(candidates)}; export it as CSV, or give deposit.encoding")
