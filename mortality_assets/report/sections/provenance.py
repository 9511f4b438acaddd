"""What the figures rest on: checks, files and settings."""

import re
from collections.abc import Collection, Iterator
from urllib.parse import urlsplit

import polars as pl

from mortality_assets.report.blocks import Block, Table, Text
from mortality_assets.report.fields import as_day, text
from mortality_assets.report.names import in_words, sentence
from mortality_assets.report.release import Release

Shown = Collection[str] | None
"""The panels of a report that is about one place or panel."""

_OWN = "own"
_COUNTS_OF = {"weekly_deaths": "us", "state_weekly_deaths": "states"}
"""The tables of deaths whose names do not begin with their panel's."""
_METHODS = (
    "The methods follow Leavitt (Society of Actuaries, 2021) for A/E, Faust and others (2021) for the population "
    "correction, Glei for causes of death, and Heuveline and Tzen (2020) for the indicators by place. The figures are "
    "computed from the files below, and are not those authors' own."
)
_FILES = """
    SELECT dataset, part, title, coalesce(data_as_of::VARCHAR, 'undated') AS dated, origin, sha256, credit,
        max(release_date) = $release AS current
    FROM input_files WHERE release_date <= $release GROUP BY ALL ORDER BY title, dated, origin
"""
_MACHINE_SECTIONS = ("pull.", "live.")
"""These hold addresses and schedules, which are the sender's own affair."""


def warnings(release: Release) -> Iterator[str]:
    """Results that are stale or not built."""
    if stale := sum(row["stale"] for row in release.ledger.values()):
        yield (
            f"Out of date: inputs, settings or code have changed since {stale} of this release's tables were built, "
            "so the figures may not follow the settings listed below. Run `mortality build`."
        )
    elif not release.row("FROM releases WHERE release_date = $release")["up_to_date"]:
        yield f"This release is only partly built and checked. Run `mortality build --release {release.day}`."
    if release.is_default and release.known[-1] > release.day:
        yield f"A newer release, of {as_day(release.known[-1])}, is not built yet."


def failed_warnings(release: Release, shown: Shown) -> Iterator[str]:
    """A pointer to the checks that only warn. A failed check of severity error stands beside its results."""
    failed = _results(release, shown).filter(~pl.col("passed"), severity="warning")
    if shown is not None:  # Only the papers' analyses read a panel's lines.
        failed = failed.filter(~pl.col("asset").str.ends_with("_lines"))
    if failed.height:
        lead = "A data check warns" if failed.height == 1 else f"{failed.height} data checks warn. The first"
        yield f"{lead}: {sentence(failed['problems'][0].splitlines()[0])} See Checks before you quote a figure."


def checks(release: Release, shown: Shown) -> Iterator[Block]:
    """The checks that failed, with what they found."""
    rows = _results(release, shown)
    failed = rows.filter(~pl.col("passed"))
    yield Text(f"Data checks run on this release: {rows.height}. Failed: {failed.height or 'none'}.")
    if failed.height:
        fields = [text("check_name", "Check"), text("asset", "Table"), text("severity", "Severity")]
        fields += [text("problems", "What it found")]
        yield Table("Failed checks", "Failed checks", in_words(failed, "check_name"), fields, folded=True)


def sources(release: Release, shown: Shown) -> Iterator[Block]:
    """Each file's credit, date and hash."""
    files = in_words(release.sql(_FILES), "origin", by=_public_name)
    if shown is None:
        yield Text(_METHODS)
    else:  # A report for one client must not name another's files.
        files = files.filter((pl.col("dataset") != _OWN) | pl.col("part").is_in(list(shown)))
    fields = [text("title", "Dataset"), text("dated", "Date"), text("origin", "File"), text("sha256", "SHA-256")]
    current, earlier = files.filter("current"), files.filter(~pl.col("current"))
    credits = current.group_by("credit", maintain_order=True).agg(
        pl.col("title").unique(maintain_order=True).str.join("; ")
    )
    yield Table("Credits", "Publishers", credits, [text("credit", "Publisher and licence"), text("title", "Datasets")])
    yield Table("Sources", "The files that this release sees", current, fields, folded=True)
    if earlier.height:
        note = "Completion and the backtests learn from these."
        yield Table("Earlier sources", "The files of earlier releases", earlier, fields, note, folded=True)


def settings(release: Release) -> Iterator[Block]:
    """Every assumption."""
    rows = [(key, value) for key, value in release.settings.items() if not key.startswith(_MACHINE_SECTIONS)]
    frame = pl.DataFrame(sorted(rows), schema={"key": pl.String, "value": pl.String}, orient="row")
    yield Table("Settings", "Settings", frame, [text("key", "Setting"), text("value", "Value")], folded=True)


def _results(release: Release, shown: Shown) -> pl.DataFrame:
    """The checks of the panels shown. Users' datasets share their checks, so those need all of them to be shown."""
    rows = release.sql("FROM check_results WHERE release_date = $release ORDER BY severity, asset, check_name")
    if shown is None:
        return rows
    users = set(release.sql("SELECT panel FROM store.own_places_at($release)")["panel"])
    prefixes = [*shown, _OWN] if users and users <= set(shown) else shown
    others = set(release.sql("SELECT panel FROM store.panel_places_at($release)")["panel"]) - users - set(shown)

    def owner(asset: str) -> str | None:
        """The longest name that fits, because us_broad_ages_counts is not a table of the panel us."""
        fitting = (name for name in (*prefixes, *others) if asset.startswith(f"{name}_"))
        return max(fitting, key=len, default=_COUNTS_OF.get(asset))

    return rows.filter(pl.Series([owner(asset) in prefixes for asset in rows["asset"]], dtype=pl.Boolean))


def _public_name(origin: str) -> str:
    """An address without its login and query, or a file's name without the sender's folders."""
    if re.match(r"https?://", origin):
        address = urlsplit(origin)
        return f"{address.scheme}://{address.netloc.rpartition('@')[2]}{address.path}"
    return re.split(r"[\\/]", origin)[-1]
