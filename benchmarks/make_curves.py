"""`python -m benchmarks.make_curves` remakes the package's dated first guesses: curves, season and slowness.

It goes through the real releases in order. Each curve is fitted to those up to its date, against the nowcast of
that date, which in turn had only the curves before it. So no curve knows anything that came after its date.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import cdc_releases
from benchmarks.cdc_releases import USA, Release
from mortality_assets.methods.completion import curve_fitting, curves, nowcast_places, nowcast_season, nowcast_strata
from mortality_assets.methods.completion.curve_fitting import VAGUE, VAGUE_SPREAD, Growth
from mortality_assets.methods.completion.curves import NCHS, Curve
from mortality_assets.methods.completion.nowcast_inputs import Place, gather
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import ALL, STRATA
from mortality_assets.vocabulary.periods import lag

FILE = Path(curves.__file__).with_name(f"curves_{NCHS}.csv")
_HEADER = """\
# Minus the log of the share of deaths that is reported, by days of delay. Remade by `python -m benchmarks.make_curves`.
# Fitted to releases of CDC's National Center for Health Statistics (public domain): vsak-wrfu, muzy-jte6, r8kw-7aab.
"""
_SEASON_HEADER = """\
# Yearly harmonics of the log of US deaths per day, in days since 1970. Remade by `python -m benchmarks.make_curves`.
# Fitted to the final deaths by month of 2010 to 2018 (CDC WONDER; public domain).
"""
_SEASON_THROUGH, _SEASON_DATED = date(2018, 12, 31), date(2020, 3, 1)
_SLOWNESS_HEADER = """\
# How much slower than the nation each sex and age group reports. Remade by `python -m benchmarks.make_curves`.
# Fitted to the growth of the releases of vsak-wrfu through this date (CDC, NCHS; public domain).
"""
_SLOWNESS_DATED, _SLOWNESS_LAGS = date(2020, 11, 12), 8
_PAUSE, _INTERVAL = timedelta(weeks=3), timedelta(weeks=8)
"""A curve is made before each pause in the releases, and at this interval while they come in a row."""
_CHANGE, _PLACE_SPREAD = 0.3, 0.7
"""The doubt about the log shortfall of an earlier curve, and about the nation's as a guess for a state."""


def make(reports: pl.DataFrame) -> pl.DataFrame:
    """The dated curves of the places of a triangle."""
    table = pl.DataFrame(schema=curves.SCHEMA)
    for day in _dates(reports["data_as_of"].unique().sort().to_list()):
        release = cdc_releases.release(reports, day, versions=None)
        finals = nowcast_places.estimate(*release, NCHS, NowcastSettings(), dated_curves=table).filter(cause=ALL)
        places = {place.id: place for place in _places(release)}
        whole = curves.dated_before(table, day).get(None)
        nation = curve_fitting.fit(_growth(places.pop(USA), finals), whole or VAGUE, _CHANGE if whole else VAGUE_SPREAD)
        table = pl.concat([table, _row(day, USA, None, nation)])
        guesses = curves.dated_before(table, day + timedelta(days=1))
        for name, place in places.items():
            spread = _CHANGE if name in guesses else _PLACE_SPREAD
            curve = curve_fitting.fit(_growth(place, finals), guesses.get(name, nation), spread)
            table = pl.concat([table, _row(day, name, USA, curve)])
    return table


def make_season(history: pl.DataFrame) -> pl.DataFrame:
    """The usual season, from years that were final before the first weekly release."""
    months = (
        history.filter(pl.col("period_end") <= _SEASON_THROUGH).group_by("period_end", "days").agg(pl.sum("deaths"))
    )
    columns = months.sort("period_end").select(pl.all().to_physical())
    cosine, sine = np.split(nowcast_season.fit(*(column.to_numpy() for column in columns)).weights.round(4), 2)
    return pl.DataFrame({"dated": _SEASON_DATED, "order": range(1, len(sine) + 1), "cosine": cosine, "sine": sine})


def make_slowness(by_age: pl.DataFrame) -> pl.DataFrame:
    """Each cell's shortfall beside the nation's, in the first releases against one that came four months later."""
    deaths, key = by_age.filter(cause=ALL), ["period_end", *STRATA]
    later = deaths.filter(data_as_of=_SLOWNESS_DATED).select(*key, later="deaths")
    early = deaths.filter(pl.col("data_as_of") < _SLOWNESS_DATED, lag() <= _SLOWNESS_LAGS).join(later, on=key)
    sums = early.group_by(lag(), *STRATA).agg(pl.sum("deaths", "later"))
    sums = sums.with_columns(nation=(pl.sum("later") / pl.sum("deaths")).log().over("lag"))
    sums = sums.with_columns(
        reach=nowcast_strata.reach(sums["nation"].to_numpy()), own=(pl.col("later") / pl.col("deaths")).log()
    )
    slowness = ((pl.col("own") / pl.col("nation")).log() / pl.col("reach")).median().round(3)
    return (
        sums.group_by(STRATA)
        .agg(slowness=slowness)
        .sort(STRATA)
        .select(pl.lit(_SLOWNESS_DATED).alias("dated"), pl.all())
    )


def _dates(releases: list[date]) -> list[date]:
    chosen = releases[1:2]  # One release alone shows no growth.
    for day, following in zip(releases[2:], [*releases[3:], date.max], strict=True):
        if following - day > _PAUSE or day - chosen[-1] >= _INTERVAL:
            chosen.append(day)
    return chosen


def _places(release: Release) -> list[Place]:
    return list(gather(release.counts, release.places, release.triangle, release.history, NCHS))


def _growth(place: Place, finals: pl.DataFrame) -> Growth:
    """Every count, today's too, beside the final count of its week as it is estimated today."""
    estimates = finals.filter(place=place.id).select(pl.col("period_end").to_physical(), "estimate")
    final = dict(zip(place.today.end, place.today.deaths, strict=True)) | dict(estimates.iter_rows())
    seen = place.earlier.followed_by(place.today)
    later = np.array([final.get(end, np.nan) for end in seen.end], dtype=float)
    usable = np.isfinite(later + seen.deaths) & (seen.delay <= curves.KNOTS[-1])
    seen = seen.where(usable)
    age = (place.today.as_of[0] - seen.as_of).astype(float)
    return Growth(seen.deaths, seen.delay, later[usable], np.full(len(age), np.inf), age)


def _row(day: date, place: str, parent: str | None, curve: Curve) -> pl.DataFrame:
    shortfalls = (float(f"{value:.3g}") for value in np.exp(curve.logs).clip(1e-4))
    return pl.DataFrame([(day, place, parent, *shortfalls)], schema=curves.SCHEMA, orient="row")


if __name__ == "__main__":
    FILE.with_name(f"season_{NCHS}.csv").write_text(_SEASON_HEADER + make_season(cdc_releases.history()).write_csv())
    ages = cdc_releases.by_age()
    FILE.with_name(f"slowness_{NCHS}.csv").write_text(_SLOWNESS_HEADER + make_slowness(ages).write_csv())
    every = pl.concat([ages, cdc_releases.by_state(), cdc_releases.totals_of_2026()])
    FILE.write_text(_HEADER + make(every).write_csv())
