"""What the figures rest on: checks, files and settings."""

import re
from collections.abc import Iterator
from urllib.parse import urlsplit

import polars as pl

from mortality_assets.report.blocks import Block, Table, Text
from mortality_assets.report.fields import text
from mortality_assets.report.names import in_words
from mortality_assets.report.release import Release

_METHODS = (
    "The methods follow Leavitt (Society of Actuaries, 2021) for A/E, Faust and others (2021) for the population "
    "correction, Glei for causes of death, and Heuveline and Tzen (2020) for the indicators by place. The figures are "
    "computed from the files below, and are not those authors' own."
)
_FILES = """
    SELECT title, coalesce(data_as_of::VARCHAR, 'undated') AS dated, origin, sha256, credit,
        max(release_date) = $release AS current
    FROM input_files WHERE release_date <= $release GROUP BY ALL ORDER BY title, dated, origin
"""
_MACHINE_SECTIONS = ("pull.", "live.")
"""These hold addresses and schedules, which are the sender's own affair."""


def checks(release: Release) -> Iterator[Block]:
    """The checks that failed, with what they found."""
    rows = release.sql("FROM check_results WHERE release_date = $release ORDER BY severity, asset, check_name")
    failed = rows.filter(~pl.col("passed"))
    yield Text(f"Data checks run on this release: {rows.height}. Failed: {failed.height or 'none'}.")
    if failed.height:
        fields = [text("check_name", "Check"), text("asset", "Table"), text("severity", "Severity")]
        fields += [text("problems", "What it found")]
        yield Table("Failed checks", "Failed checks", in_words(failed, "check_name"), fields)


def sources(release: Release) -> Iterator[Block]:
    """Each file's credit, date and hash."""
    yield Text(_METHODS)
    files = in_words(release.sql(_FILES), "origin", by=_public_name)
    fields = [text("title", "Dataset"), text("dated", "Date"), text("origin", "File"), text("sha256", "SHA-256")]
    current, earlier = files.filter("current"), files.filter(~pl.col("current"))
    credits = current.group_by("credit", maintain_order=True).agg(
        pl.col("title").unique(maintain_order=True).str.join("; ")
    )
    yield Table("Credits", "Publishers", credits, [text("credit", "Publisher and licence"), text("title", "Datasets")])
    yield Table("Sources", "The files that this release sees", current, fields)
    if earlier.height:
        note = "Completion and the backtests learn from these."
        yield Table("Earlier sources", "The files of earlier releases", earlier, fields, note, folded=True)


def settings(release: Release) -> Iterator[Block]:
    """Every assumption."""
    rows = [(key, value) for key, value in release.settings.items() if not key.startswith(_MACHINE_SECTIONS)]
    frame = pl.DataFrame(sorted(rows), schema={"key": pl.String, "value": pl.String}, orient="row")
    yield Table("Settings", "Settings", frame, [text("key", "Setting"), text("value", "Value")], folded=True)


def _public_name(origin: str) -> str:
    """An address without its login and query, or a file's name without the sender's folders."""
    if re.match(r"https?://", origin):
        address = urlsplit(origin)
        return f"{address.scheme}://{address.netloc.rpartition('@')[2]}{address.path}"
    return re.split(r"[\\/]", origin)[-1]
