"""From bytes on disk to documents."""

import csv
import gzip
import io
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding.document import LINE, Document, normalise


def decode(path: Path, *, name: str | None = None, member: str | None = None) -> Iterator[Document | InputError]:
    """Each table in a file (or only `member`), known by content and never by extension; an error for a bad one."""
    name = name or str(path)
    data = path.read_bytes()
    try:
        text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode("utf-8-sig")
        yield _document(name, text)
    except (UnicodeDecodeError, csv.Error, IndexError, EOFError, ValueError) as error:
        yield InputError(name, f"not a table: {error}")


def _document(name: str, text: str) -> Document:
    if text.lstrip().startswith("<"):
        return Document(name, pl.DataFrame(), {}, markup=text)
    if text.lstrip().startswith("["):
        records = json.loads(text)
        header = list(dict.fromkeys(key for record in records for key in record))
        cells = [header, *([str(record.get(key, "")) for key in header] for record in records)]
    else:
        cells = list(csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text.partition("\n")[0] else ","))
    end = next((n for n, row in enumerate(cells) if row[:1] == ["---"]), len(cells))
    seen: Counter[str] = Counter()
    headers = {}
    for header_cell in cells[0]:
        key = normalise(header_cell)
        seen[key] += 1
        headers[key if seen[key] == 1 else f"{key}_{seen[key]}"] = header_cell
    body = [(n + 1, row) for n, row in enumerate(cells[:end]) if n and any(row)]
    columns = {
        key: pl.Series([(row[i].strip() or None) if i < len(row) else None for _, row in body], dtype=pl.String)
        for i, key in enumerate(headers)
    }
    rows = pl.DataFrame({**columns, LINE: pl.Series([n for n, _ in body], dtype=pl.Int64)})
    return Document(name, rows, headers, tuple(row[0].strip() for row in cells[end:] if row))
