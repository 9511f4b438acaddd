"""The nowcast's error and intervals on CDC's real releases, and the time that it takes.

Each release is given only what is dated before it. The truth is each week's newest count in any release.
"""

import time
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from benchmarks import cdc_releases
from benchmarks.cdc_releases import USA
from benchmarks.figure import DATA, Figure
from mortality_assets.methods.completion.curves import NCHS
from mortality_assets.methods.completion.nowcast_places import estimate
from mortality_assets.methods.completion.nowcast_strata import share_out
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import ALL, COVID, STRATA

_SCORED_LAGS, _SETTLED = 8, timedelta(weeks=7)
_LAST_BY_AGE = date(2023, 6, 28)
_FEWEST_COVID = 20
_WEEK = ["cause", "place", "period_end"]
_NATION = pl.col("place") == USA


@dataclass(frozen=True)
class Case:
    """The releases of a triangle from `first` through `last`, and the targets for the nation and the states."""

    name: str
    reports: pl.DataFrame
    first: date
    last: date
    targets: tuple[float, ...] = ()
    alone: bool = False
    history: pl.DataFrame | None = None

    def releases(self) -> list[cdc_releases.Release]:
        """What a home knows on each date."""
        days = self.reports.filter(pl.col("data_as_of").is_between(self.first, self.last))["data_as_of"].unique().sort()
        known = (
            cdc_releases.release(self.reports.filter(data_as_of=day) if self.alone else self.reports, day)
            for day in days
        )
        return [each if self.history is None else each._replace(history=self.history) for each in known]


def run() -> list[Figure]:
    """Needs the real releases: the tests score the nowcast on simulated ones."""
    if not DATA.is_dir():
        return [Figure("Nowcast error", "not measured, for want of the real releases", "", True)]
    ages, states, totals = cdc_releases.by_age(), cdc_releases.by_state(), cdc_releases.totals_of_2026()
    history, wonder = cdc_releases.history(), cdc_releases.wonder_totals()
    truth = _newest_counts(pl.concat([states, totals]))
    gap = Case("2023-06-28, after two years", ages, _LAST_BY_AGE, _LAST_BY_AGE, (0.015,), history=history)
    wave = Case("16 releases of early 2021", ages, date(2021, 1, 21), date(2021, 5, 5), (0.04,), history=history)
    cases = [
        Case("3 releases of 2023-2025, each alone", states, date(2023, 12, 7), date.max, (0.015, 0.04), alone=True),
        gap,
        Case("12 releases of autumn 2022", states, date(2022, 9, 21), date(2022, 12, 7), (0.012, 0.029)),
        Case("16 releases of 2026", totals, date(2026, 4, 1), date(2026, 9, 30), (0.013,)),
        wave,
        Case("11 releases through 2021-01-13", ages, date.min, date(2021, 1, 13), history=history),
        Case("12 releases of late 2021", states, date.min, date(2021, 12, 31)),
        Case("4 releases of WONDER, each alone", wonder, date.min, date.max, alone=True),
    ]
    weeks = {case.name: _estimates(case).join(truth, on=_WEEK) for case in cases}
    targeted = pl.concat(weeks[case.name] for case in cases if case.targets)
    surplus = weeks[gap.name].filter(cause=ALL).select(pl.sum("estimate") - pl.sum("truth")).item()
    return [
        *(figure for case in cases for figure in _errors(case.name, weeks[case.name], case.targets)),
        Figure("Nowcast of 2023-06-28, sum of 37 weeks", f"off by {surplus:+,.0f}", "10,000", abs(surplus) <= 10_000),
        *_coverage(targeted),
        *_errors("COVID, in the releases with targets", targeted.filter(pl.col("truth") >= _FEWEST_COVID), (), COVID),
        _cells(wave),
        _time(cdc_releases.release(states, date(2022, 12, 7))),
    ]


def _newest_counts(reports: pl.DataFrame) -> pl.DataFrame:
    settled = reports.filter(pl.col("data_as_of") - pl.col("period_end") > _SETTLED).drop_nulls("deaths")
    return settled.sort("data_as_of").group_by(_WEEK).agg(truth=pl.last("deaths"))


def _estimates(case: Case) -> pl.DataFrame:
    return pl.concat(_with_lag(estimate(*each, NCHS, NowcastSettings()), each) for each in case.releases())


def _with_lag(rows: pl.DataFrame, release: cdc_releases.Release) -> pl.DataFrame:
    return rows.with_columns(lag=(release.places["data_as_of"][0] - pl.col("period_end")).dt.total_days() // 7)


def _score(weeks: pl.DataFrame) -> tuple[float, float, str]:
    """The mean error with each lag weighted equally, the 95% intervals' coverage, and the intervals in words."""
    truth = pl.col("truth")
    weeks = weeks.filter(pl.col("lag") <= _SCORED_LAGS, truth > 0)
    error = weeks.group_by("lag").agg((pl.col("estimate") / truth - 1).abs().mean()).select(pl.mean("estimate")).item()
    half, most, width = weeks.select(
        half=truth.is_between("lower_50", "upper_50").mean(),
        most=truth.is_between("lower_95", "upper_95").mean(),
        width=((pl.col("upper_95") - pl.col("lower_95")) / truth).mean(),
    ).row(0)
    return error, most, f"intervals cover {half:.0%} and {most:.1%}, the wider {width:.1%} wide"


def _levels(weeks: pl.DataFrame, cause: str) -> dict[str, pl.DataFrame]:
    levels = {"nation": weeks.filter(_NATION, cause=cause), "states": weeks.filter(~_NATION, cause=cause)}
    return {level: rows for level, rows in levels.items() if rows.height}


def _errors(name: str, weeks: pl.DataFrame, targets: tuple[float, ...], cause: str = ALL) -> list[Figure]:
    figures = []
    for n, (level, rows) in enumerate(_levels(weeks, cause).items()):
        error, _, intervals = _score(rows)
        target, met = (f"{targets[n]:.1%}", error <= targets[n]) if targets else ("", True)
        figures.append(Figure(f"Nowcast error, {name}: {level}", f"{error:.2%}; {intervals}", target, met))
    return figures


def _coverage(weeks: pl.DataFrame) -> list[Figure]:
    scores = {level: _score(rows) for level, rows in _levels(weeks, ALL).items()}
    return [
        Figure(f"Nowcast intervals, in the releases with targets: {level}", words, "90% to 98%", 0.9 <= most <= 0.98)
        for level, (_, most, words) in scores.items()
    ]


def _cells(case: Case) -> Figure:
    settings, key = NowcastSettings(), [*_WEEK, *STRATA]
    cells = pl.concat(
        _with_lag(share_out(each.counts, each.places, estimate(*each, NCHS, settings), NCHS, settings), each)
        for each in case.releases()
    )
    truth = case.reports.filter(data_as_of=_LAST_BY_AGE, cause=ALL).select(*key, truth="deaths")
    error, _, intervals = _score(cells.join(truth, on=key))
    return Figure(f"Nowcast error, {case.name}: by sex and age", f"{error:.2%}; {intervals}", "", True)


def _time(release: cdc_releases.Release) -> Figure:
    times = []
    for _ in range(3):
        start = time.process_time()
        estimate(*release, NCHS, NowcastSettings())
        times.append(time.process_time() - start)
    return Figure("Nowcast of 52 places, from 24 releases", f"{min(times):.2f} s of CPU", "2 s", min(times) < 2)
