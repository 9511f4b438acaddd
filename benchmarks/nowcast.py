"""The nowcast's accuracy beside the chain ladder's, and the time that it takes."""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.figure import DATA, Figure
from mortality_assets.assets.completion import reporting_triangle
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.home import Home
from mortality_assets.sample.replay import by_cause, replay, triangle
from mortality_assets.sample.simulation import Simulation, Wave, wednesdays
from mortality_assets.store.query import query
from mortality_assets.vocabulary.weeks import lag

_SCORED_LAGS = 8
_WEEKS = wednesdays(date(2021, 5, 5), 26)
_WAVE = Simulation(releases=_WEEKS, waves=(Wave(date(2021, 3, 2), 50, 0.2), Wave(date(2021, 9, 11), 2, 2.4)))


def run() -> list[Figure]:
    """Scores simulated releases, and the real ones where they are present."""
    wave, truth = triangle(_WAVE), by_cause(_WAVE.truth)
    sparse = (*_WEEKS[:6], *_WEEKS[9::4])
    figures = [
        _time(wave, _WEEKS[-1], "26 simulated releases"),
        _score("simulated sudden wave", wave, _WEEKS[15:], truth),
        _score("the same without COVID counts", wave.filter(cause="all"), _WEEKS[15:], truth),
        _score("the same with gaps of four weeks", triangle(replace(_WAVE, releases=sparse)), sparse[-3:], truth),
        _score("the same with thrice the backlogs", triangle(replace(_WAVE, backlog=0.24)), _WEEKS[15:], truth),
    ]
    return figures + _real() if DATA.is_dir() else figures


def _real() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder))
        list(import_paths(home, [DATA / "us" / "weekly"]))
        build(home, only=[reporting_triangle])
        reports = query(home, "SELECT * EXCLUDE (release_date) FROM reporting_triangle")
    *releases, last = reports["data_as_of"].unique().sort()
    scored = [release for release in releases if release >= date(2021, 1, 21)]
    final, autumn = reports.filter(data_as_of=last), _autumn()
    return [
        _time(reports, scored[-1], "27 real releases"),
        _score("16 real releases of 2021-01-21 to 05-05", reports, scored, final, allowed=0.65),
        _score("the same without COVID counts", reports.filter(cause="all"), scored, final),
        _score("11 earlier real releases", reports, releases[: -len(scored)], final),
        _score("12 real releases of late 2021", autumn, autumn["data_as_of"].unique().sort().to_list(), final),
    ]


def _autumn() -> pl.DataFrame:
    """The national rows of `muzy-jte6`. They have no sex or age, so they stand as the largest group."""
    causes = {"all": "All Cause", "covid": "COVID-19 (U071, Multiple Cause of Death)"}
    rows = pl.concat(
        pl.read_csv(path, infer_schema=False)
        .filter(pl.nth(1) == "United States")
        .select(
            **{cause: pl.col(name).cast(pl.Int64) for cause, name in causes.items()},
            week_end=pl.col("Week Ending Date").str.to_date(),
            data_as_of=date.fromisoformat(path.name.split("_")[1].split(".")[0]),
        )
        for path in sorted((DATA / "states" / "weekly").glob("muzy-jte6_*"))
    )
    return rows.unpivot(index=["week_end", "data_as_of"], variable_name="cause", value_name="deaths").with_columns(
        lag(), dataset=pl.lit("muzy-jte6"), sex=pl.lit("male"), age_group=pl.lit("75-84")
    )


def _time(reports: pl.DataFrame, release: date, what: str) -> Figure:
    times = []
    for _ in range(3):
        start = time.process_time()
        replay(reports, release)
        times.append(time.process_time() - start)
    return Figure(f"All completion of one release, of {what}", f"{min(times):.2f} s of CPU", "0.5 s", min(times) < 0.5)


def _score(
    what: str, reports: pl.DataFrame, releases: Sequence[date], final: pl.DataFrame, allowed: float = 1
) -> Figure:
    truth = pl.col("truth")
    scores = (
        pl.concat(replay(reports, release).totals for release in releases)
        .filter(pl.col("lag") <= _SCORED_LAGS, cause="all")
        .join(final.filter(cause="all").group_by("week_end").agg(truth=pl.sum("deaths")), on="week_end")
        .group_by("completion")
        .agg(
            (pl.col("estimate") / truth - 1).abs().mean(),
            *(truth.is_between(f"lower_{level}", f"upper_{level}").mean().alias(str(level)) for level in (50, 95)),
        )
        .rows_by_key("completion", unique=True)
    )
    (error, half, most), ladder = scores["nowcast"], scores["chain_ladder"][0]
    measured = f"{error:.2%} against {ladder:.2%}; intervals cover {half:.0%} and {most:.0%}"
    target = f"at most {allowed:g} of the chain ladder's"
    return Figure(f"Nowcast error, {what}", measured, target, error <= allowed * ladder)
