"""Version 5 of Delphi's API, as its documentation describes it. No real reply was at hand."""

import json
from datetime import date

import polars as pl

from mortality_assets.sources.delphi import PLACES, SIGNALS
from mortality_assets_tests.pull.messages import Reply


def snapshot(release, intake):
    """Delphi's table for a parsed release of r8kw-7aab, which it took in on a day."""
    return release.select(
        signal=pl.col("cause").replace_strict({cause: signal for signal, cause in SIGNALS.items()}),
        report_time=pl.lit(intake),
        geo_type=pl.when(state="United States").then(pl.lit("nation")).otherwise(pl.lit("state")),
        geo_value=pl.col("state").replace_strict({name: code for code, name in PLACES.items()}),
        fill_method=pl.lit("source"),
        reference_time="week_end",
        value=pl.col("deaths").cast(pl.Float64),
    )


def answer(copies, path, query):
    """`copies` holds a parsed release for each day of intake."""
    needed = ["source", "signal", "geo_type"] if path == "snapshot/" else ["source"]
    if any(name not in query for name in needed) or query["source"] != "nchs_mortality":
        return Reply(json.dumps({"detail": "Field required"}), 422)
    if path == "metadata/report_times/":
        return Reply(json.dumps({"report_times": [day.isoformat() for day in sorted(copies)]}))
    if path != "snapshot/":
        return Reply(json.dumps({"detail": "Not Found"}), 404)
    intake = max(day for day in copies if day <= date.fromisoformat(query.get("snapshot_date", "9999-01-01")))
    return Reply(
        snapshot(copies[intake], intake).filter(signal=query["signal"], geo_type=query["geo_type"]).write_csv()
    )


def small_file():
    """Invented counts of one week, for the tests that save a file of every source in other ways."""
    states = list(PLACES.values())[1:]
    counts = {"United States": 1001 * len(states), **dict.fromkeys(states, 1001)}
    release = pl.DataFrame({"state": list(counts), "deaths": list(counts.values())})
    return snapshot(
        release.with_columns(week_end=date(2024, 5, 18), cause=pl.lit("all")), date(2024, 5, 27)
    ).write_csv()
