"""Every real release of CDC's weekly deaths, as triangles, read without a home."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from benchmarks.figure import DATA
from mortality_assets.settings.nowcast import MOST_RELEASES
from mortality_assets.sources.decoding import Document, decode
from mortality_assets.sources.registry import recognise
from mortality_assets.sources.wonder.export import read_export
from mortality_assets.vocabulary.frames import ALL, COUNTS, HISTORY, TRIANGLE
from mortality_assets.vocabulary.periods import as_months, lag
from mortality_assets.vocabulary.places import UNITED_STATES, US_STATE_IDS
from mortality_assets.vocabulary.states import NATION
from mortality_assets.vocabulary.weeks import week_end

USA = UNITED_STATES
_IDS = {NATION: USA} | US_STATE_IDS


class Release(NamedTuple):
    """The frames that the pipeline gives the nowcast."""

    counts: pl.DataFrame
    places: pl.DataFrame
    triangle: pl.DataFrame
    history: pl.DataFrame
    peers: pl.DataFrame


def release(reports: pl.DataFrame, day: date, versions: int | None = MOST_RELEASES) -> Release:
    """What a home knows on a day, if it holds the releases of `reports` and no imported history."""
    known = reports.filter(pl.col("data_as_of") <= day)
    today = known.filter(data_as_of=day)
    places = today.select("place", "dataset", "data_as_of").unique()
    places = places.with_columns(name="place", parent=pl.when(pl.col("place") != USA).then(pl.lit(USA)))
    kept = known["data_as_of"].unique().sort(descending=True)[:versions]
    triangle = known.filter(lag() <= 53, pl.col("data_as_of").is_in(kept.implode()))
    return Release(today.select(COUNTS.names()), places, triangle, pl.DataFrame(schema=HISTORY), triangle.clear())


def by_age() -> pl.DataFrame:
    """The nation by sex and age: 28 releases from 2020 to 2023."""
    cells = pl.concat(_parsed(path) for path in sorted((DATA / "us" / "weekly").iterdir()))
    return _triangle(cells.filter(pl.col("sex") != ALL, pl.col("age_group") != ALL).with_columns(place=pl.lit(USA)))


def by_state() -> pl.DataFrame:
    """The nation and its states: 32 releases from 2021 to 2025."""
    paths = sorted([*(DATA / "states" / "weekly").iterdir(), *(DATA / "today" / "releases").iterdir()])
    return _triangle(pl.concat(_parsed(path) for path in paths).with_columns(place=pl.col("state").replace(_IDS)))


def totals_of_2026() -> pl.DataFrame:
    """The nation alone, without COVID counts: 18 releases."""
    rows = pl.read_csv(DATA / "today" / "us_totals_2026.csv", try_parse_dates=True)
    return _triangle(
        rows.rename({"week_ending_date": "week_end", "total_deaths": "deaths"}).with_columns(
            place=pl.lit(USA), cause=pl.lit(ALL), dataset=pl.lit("r8kw-7aab")
        )
    )


def wonder_totals() -> pl.DataFrame:
    """The nation alone in WONDER, which closes on Sundays: 4 releases of 2023 and 2024."""
    releases = []
    for path in sorted((DATA / "today" / "wonder_weekly").iterdir()):
        export = read_export(_document(path))
        as_of = date.fromisoformat(re.findall(r"\d{4}-\d\d-\d\d", path.name)[0])
        codes = (code.split("/") for code in export.document.rows[export.groups["mmwr_week"]])
        weeks = [None if week == "99" else week_end(int(year), int(week)) for year, week in codes]
        rows = pl.DataFrame({"week_end": weeks, "deaths": export.deaths()})
        releases.append(rows.filter(pl.col("week_end") < as_of).with_columns(data_as_of=as_of))
    labels = {"place": pl.lit(USA), "cause": pl.lit(ALL), "dataset": pl.lit("wonder_weekly")}
    return _triangle(pl.concat(releases).with_columns(**labels))


def history() -> pl.DataFrame:
    """The nation's final deaths by month, from 1999 to 2019."""
    document = _document(next((DATA / "us" / "history").iterdir()))
    months = as_months(recognise(document).parse(document).frame).with_columns(place=pl.lit(USA))
    return months.select(HISTORY.names()).cast(HISTORY)


def _document(path: Path) -> Document:
    document = next(decode(path))
    if not isinstance(document, Document):
        raise document
    return document


def _parsed(path: Path) -> pl.DataFrame:
    document = _document(path)
    source = recognise(document)
    parsed = source.parse(document)
    as_of = parsed.as_of or date.fromisoformat(re.findall(r"\d{4}-\d\d-\d\d", path.name)[0])
    return parsed.frame.with_columns(data_as_of=as_of, dataset=pl.lit(source.name))


def _triangle(rows: pl.DataFrame) -> pl.DataFrame:
    strata = {name: pl.lit(ALL) for name in ("sex", "age_group") if name not in rows.columns}
    return rows.with_columns(**strata, period_end="week_end", days=7).select(TRIANGLE.names()).cast(TRIANGLE)
