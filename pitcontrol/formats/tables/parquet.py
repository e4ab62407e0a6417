"""A Parquet file, to a table."""

import io
from collections.abc import Sequence
from typing import Any

from pitcontrol.core.errors import InputError
from pitcontrol.core.extras import optional
from pitcontrol.formats.tables.table import Table, renamed, require_few_cells
from pitcontrol.formats.unpack import require_small


def parse_parquet(content: bytes, names: Sequence[str] | None, facts: dict[str, str]) -> Table:
    arrow = optional("pyarrow", "parquet", "reading Parquet")
    try:
        columns, notes = _columns(content, arrow)
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"the Parquet file cannot be opened ({error}); export it again") from None
    if not columns or not len(columns[0][1]):
        raise InputError("the file has no blocks")
    own, cells = zip(*columns, strict=True)
    return Table.of(renamed(own, names), cells, notes, facts=facts | {"fields": "Parquet"})


def _columns(content: bytes, arrow: Any) -> tuple[list[tuple[str, Any]], list[str]]:
    """Text is read as a dictionary, so that a long word on every row is held once."""
    parquet = optional("pyarrow.parquet", "parquet", "reading Parquet")
    metadata = parquet.read_metadata(io.BytesIO(content))
    groups = [metadata.row_group(nth) for nth in range(metadata.num_row_groups)]
    require_few_cells(sum(group.num_rows for group in groups), metadata.num_columns)
    require_small(sum(group.total_byte_size for group in groups))

    fields = [field for field in metadata.schema.to_arrow_schema() if not field.name.startswith("__index_level_")]
    flat = [field.name for field in fields if not arrow.types.is_nested(field.type)]
    notes = [f"left out '{field.name}', which holds lists or records" for field in fields if field.name not in flat]
    table = parquet.ParquetFile(io.BytesIO(content), read_dictionary=flat).read(flat)
    return [(name, _cells(column, arrow)) for name, column in zip(flat, table.columns, strict=True)], notes


def _cells(column: Any, arrow: Any) -> Any:
    if arrow.types.is_binary(getattr(column.type, "value_type", column.type)):
        return column.to_pandas().array.rename_categories(lambda word: word.decode(errors="replace"))
    cells = column.to_pandas()
    return cells.array if cells.dtype == "category" else cells.to_numpy(None if cells.dtype.kind in "biuf" else object)
