"""Numbers as any locale writes them.

`1,234` and `1.234` each have two readings. What tells them apart is, in order: the rest of the column, the rest of the
file, the file's format, and that a count is whole. Where none does, the number is refused.
"""

import re
from typing import Literal

import polars as pl

Mark = Literal[".", ","]
"""A decimal mark. The other one parts thousands."""

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_VALID: dict[Mark, str] = {
    ".": rf"^[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:,[0-9]{{3}})+)(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}$",
    ",": rf"^[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:\.[0-9]{{3}})+)(?:,[0-9]+)?|,[0-9]+){_EXPONENT}$",
}
_AMBIGUOUS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_GAP = "[ '\N{RIGHT SINGLE QUOTATION MARK}]"
_SPACED = rf"^[-+]?[1-9][0-9]{{0,2}}(?:{_GAP}[0-9]{{3}})+(?:[.,][0-9]+)?$"


def as_code(text: str) -> str:
    """A code such as `1`, which a program that took it for a number has written as `1.0` or `1e+00`."""
    if re.fullmatch(r"\d{1,4}[.,]00?|\d([.,]\d+)?e\+0\d", text) and (value := float(text.replace(",", "."))) % 1 == 0:
        return str(int(value))
    return text


def plain(text: pl.Series) -> pl.Series:
    """Cells in ASCII digits, without spaces or apostrophes between thousands."""
    text = text.str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-", literal=True)
    # A number with spaces between its thousands gets an exponent, which marks its point or comma as a decimal one.
    joined = text.str.replace_all(_GAP, "") + "e0"
    return joined.zip_with(text.str.contains(_SPACED).fill_null(False), text)


def ambiguous(text: pl.Series) -> pl.Series:
    """Which cells have two readings."""
    return text.str.contains(_AMBIGUOUS).fill_null(False)


def proofs(text: pl.Series) -> dict[Mark, pl.Series]:
    """For each decimal mark that some cell proves, which cells do."""
    point, comma = (text.str.contains(pattern).fill_null(False) for pattern in _VALID.values())
    found: dict[Mark, pl.Series] = {".": point & ~comma, ",": comma & ~point}
    return {mark: cells for mark, cells in found.items() if cells.any()}


def mark_of_counts(text: pl.Series) -> Mark | None:
    """The decimal mark under which ambiguous cells are counts, if only one is and all the thousands are parted."""
    unsure = text.filter(ambiguous(text))
    used = unsure.str.extract("([.,])").unique().to_list()
    if len(used) > 1 or unsure.str.ends_with("000").all() or text.str.contains("^[0-9]{4}").any():
        return None
    return "," if used == ["."] else "."


def read(text: pl.Series, mark: Mark) -> pl.Series:
    """Each cell's value under a decimal mark; null where it is no number."""
    digits = text.str.replace_all("," if mark == "." else ".", "", literal=True).str.replace(",", ".", literal=True)
    return digits.cast(pl.Float64, strict=False).set(~text.str.contains(_VALID[mark]).fill_null(False), None)
