"""What the importer decides about a table: its dates, its name, whether it is simulated, and whether it is new."""

import re
from datetime import date
from pathlib import Path, PurePosixPath

import polars as pl

from mortality_assets.discovery import instances
from mortality_assets.engine.shelf import rows_as_of
from mortality_assets.errors import MortalityError
from mortality_assets.panels.base import Panel
from mortality_assets.sources.base import Dating, Parsed, Source
from mortality_assets.sources.decoding import Document, member_names

SIMULATED_MARKER = "SIMULATED"
"""A file of this name marks its folder, and the folders below it, as simulated. It is clutter, not input."""
SIMULATED_PREFIX = "simulated_"
"""Marks a file as simulated wherever it is copied to."""

_DIGITS_COMPARED = 12
"""A spreadsheet keeps 15 significant digits of a number, so the last ones tell nothing."""
_NAME = re.compile(r"[^\W_][\w-]{0,39}")


def dataset_name(name: str) -> str:
    """A user's name for a dataset, in lower case. SQL takes it in place of a panel's, so it cannot be one of those."""
    if not _NAME.fullmatch(name):
        raise MortalityError(f"--name '{name}': use up to 40 letters, digits, hyphens and underscores")
    if name.lower() in {panel.name for panel in instances("mortality_assets.panels", Panel) if not panel.named}:
        raise MortalityError(f"--name '{name}': a built-in panel has this name. Choose another")
    return name.lower()


def is_undated(source: Source, parsed: Parsed, given: date | None) -> bool:
    """Whether a release has no date, from the file or from the user."""
    has_date = parsed.as_of or given or parsed.default_as_of or "data_as_of" in parsed.frame.columns
    return source.dating is Dating.RELEASE and not has_date


def dated_frames(
    document: Document, source: Source, parsed: Parsed, given: date | None
) -> dict[date | None, pl.DataFrame]:
    """The releases that a table holds, oldest first. Its own dates go before the one `given` with `--as-of`."""
    if parsed.as_of or source.dating is not Dating.RELEASE:
        return {parsed.as_of: rows_as_of(parsed.frame, parsed.as_of)}
    if "data_as_of" in parsed.frame.columns:
        frames = parsed.frame.partition_by("data_as_of", as_dict=True, include_key=False)
        return {as_of: frames[as_of,] for as_of in parsed.frame["data_as_of"].unique().sort()}
    as_of = given or parsed.default_as_of
    if as_of is None:
        raise document.error("it carries no release date. Give the date on which it was published, with --as-of")
    if source.check_date:
        source.check_date(document, parsed.frame, as_of)
    return {as_of: parsed.frame}


def difference(old: pl.DataFrame, new: pl.DataFrame) -> str | None:
    """How a parsed table differs from the stored one; None if it is the same data."""
    if old.schema != new.schema:
        return "its columns differ"
    old, new = (frame.with_columns(pl.col(pl.Float64).round_sig_figs(_DIGITS_COMPARED)) for frame in (old, new))
    added = new.join(old, on=new.columns, how="anti", nulls_equal=True, maintain_order="left")
    if added.height:
        first = ", ".join(f"{name} {value}" for name, value in added.row(0, named=True).items())
        return f"{added.height:,} of its values differ or are new (the first: {first})"
    return None if old.height == new.height else f"it has {new.height:,} values, not {old.height:,}"


def is_simulated(path: Path, document: Document) -> bool:
    """Whether a table is marked as simulated, by its file's name or by a folder above it."""
    member = PurePosixPath(document.member)
    names = [path.name, *(PurePosixPath(part).name for part in document.member.split(":"))]
    return (
        any(name.startswith(SIMULATED_PREFIX) for name in names)
        or any((folder / SIMULATED_MARKER).is_file() for folder in path.resolve().parents)
        or any(name.name == SIMULATED_MARKER and name.parent in member.parents for name in member_names(path))
    )
