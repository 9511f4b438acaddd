"""JSON: a list of records as data.cdc.gov's API gives, one record to a line, its `rows.json`, or pandas' forms."""

import json
from typing import Any

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import layout, limits
from mortality_assets.sources.decoding.document import LINE, Document
from mortality_assets.sources.decoding.jsonstat import read_jsonstat


def read_json(name: str, data: bytes) -> Document:
    """The table in UTF-8 JSON. A key that a record leaves out is a blank cell."""
    limits.enforce(name, len(data), limits.JSON_BYTES, "bytes of JSON")
    try:
        values = _values(data.decode())
        match values:
            case [{"class": "dataset", "dimension": _} as dataset]:
                return read_jsonstat(name, dataset)
        records = _records(name, values)
    except json.JSONDecodeError as error:
        raise InputError(name, f"its JSON is damaged or truncated ({error.msg})", line=error.lineno) from error
    except (RecursionError, ValueError) as error:
        raise InputError(name, f"its JSON cannot be read as a table ({error})") from error
    header = list(dict.fromkeys(key for record in records for key in record))
    if not header:
        raise InputError(name, "it is empty: its JSON holds no records")
    limits.enforce_shape(name, len(records), len(header))
    try:
        columns = [
            pl.Series(str(n), [_text(record.get(key)) for record in records], pl.String) for n, key in enumerate(header)
        ]
    except UnicodeError as error:
        raise InputError(name, f"its JSON holds damaged text ({error})") from error
    rows, headers = layout.tidy(header, pl.DataFrame([*columns, pl.Series(LINE, range(1, len(records) + 1))]))
    return Document(name, rows, headers, decimal_point=True, unit="record")


def _values(text: str) -> list[Any]:
    """Each top-level value, with numbers kept as they are written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object)
    values: list[Any] = []
    position = 0
    while True:
        while position < len(text) and text[position].isspace():
            position += 1
        if position == len(text):
            return values
        value, position = decoder.raw_decode(text, position)
        values.append(value)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs) and (key := next((key for key, value in pairs if record[key] != value), None)):
        raise ValueError(f"a record has two values for '{key}'")
    return record


def _records(name: str, values: list[Any]) -> list[dict[str, Any]]:
    match values:
        case [{"meta": {"view": {"columns": list(columns)}}, "data": list(rows)}] if all(
            isinstance(column, dict) for column in columns
        ) and all(isinstance(row, list) for row in rows):
            return [dict(zip((str(column.get("name")) for column in columns), row, strict=True)) for row in rows]
        case [{"columns": list(columns), "data": list(rows)}] if all(isinstance(row, list) for row in rows):
            return [dict(zip(map(str, columns), row, strict=True)) for row in rows]
        case [dict(columns)] if columns and all(
            isinstance(cells, dict) and cells and all(map(str.isdecimal, cells)) for cells in columns.values()
        ):
            # What pandas writes unless told otherwise: each column's cells by row number.
            numbers = dict.fromkeys(number for cells in columns.values() for number in cells)
            return [{column: cells.get(number) for column, cells in columns.items()} for number in numbers]
        case [{"message": str(message)}]:
            raise InputError(name, f"it is a server's message, not data: {message[:200]}")
        case [dict(wrapper)] if len(lists := [value for value in wrapper.values() if isinstance(value, list)]) == 1:
            values = lists
    records = [record for value in values for record in (value if isinstance(value, list) else [value])]
    if not all(isinstance(record, dict) for record in records):
        raise ValueError("it is not a list of records")
    return records


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)
