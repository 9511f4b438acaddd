"""Completion for frames with the columns `state` and `week_end`."""

import polars as pl

from mortality_assets.methods.completion import by_factors, factors, flags, published_factors
from mortality_assets.methods.completion import completed as completing
from mortality_assets.methods.completion.published_factors import DEATHS_PER_1000
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.frames import ALL, NCHS, TRIANGLE
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets.vocabulary.states import MAX_HIDDEN, NATION, STATES
from mortality_assets.vocabulary.weeks import lag

__all__ = [
    "DEATHS_PER_1000",
    "STATE",
    "caveats",
    "complete",
    "completion_factors",
    "flag",
    "published_all_ages",
    "recent",
]

STATE = ("state",)
_TOTAL = {"cause": pl.lit(ALL), "sex": pl.lit(ALL), "age_group": pl.lit(ALL)}


def recent(triangle: pl.DataFrame, current: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """The counts, with `lag`, that the `current` file may learn from: recent ones of its own dataset."""
    start = pl.lit(current["data_as_of"][0]) - pl.duration(weeks=settings.window_weeks)
    return triangle.filter(pl.col("data_as_of") >= start, dataset=current["dataset"][0]).with_columns(lag())


def published_all_ages(max_lag: int) -> pl.DataFrame:
    """The published week-to-week `factor` of each lag, for both sexes and all ages together."""
    return published_factors.all_ages(max_lag).select("lag", factor="step")


def completion_factors(
    states: pl.DataFrame, nation: pl.DataFrame, general: CompletionSettings, settings: StateSettings
) -> pl.DataFrame:
    """Each state's total `factor`, with the `national_factor` that it borrows from, for both completion methods."""
    reports = pl.concat(_reports(frame) for frame in (states, nation.with_columns(state=pl.lit(NATION))))
    places = pl.DataFrame({"place": [NATION, *STATES], "parent": [None, *[NATION] * len(STATES)]})
    series = places.select("place", **_TOTAL)
    found = factors.completion_factors(reports, places, NCHS, general, settings.credibility_deaths, series=series)
    national = found.filter(place=NATION).select("completion", "lag", national_factor="factor")
    by_state = found.filter(pl.col("place") != NATION).join(national, on=["completion", "lag"], validate="m:1")
    columns = ["lag", "factor", "national_factor", "credibility", "pairs", "stand_in"]
    return by_state.select("completion", pl.col("place").alias("state"), *columns)


def complete(deaths: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """`reported` and `completed` deaths from all causes, with the factors used: null past the last lag."""
    cells = by_factors.complete(deaths.filter(cause=ALL), factors, STATE)
    return cells.with_columns(pl.col("stand_in").fill_null(False))


def flag(completed: pl.DataFrame, triangle: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """Adds `stalled` and `catching_up` to the result of `complete`."""
    weeks = as_weeks(completed).with_columns(
        place="state",
        cause=pl.lit(ALL),
        weeks_late="lag",
        parent_factor="national_factor",
        deaths="reported",
        hidden=pl.col("reported").is_null(),
        reported=pl.col("reported").fill_null(MAX_HIDDEN),
    )
    usual = flags.usual_periods(weeks.filter(completion=factors.CHAIN_LADDER), settings)
    marks = flags.of_periods(weeks, usual, flags.intake(_reports(triangle), settings), settings)
    marks = marks.select("completion", "stalled", "catching_up", state="place", week_end="period_end")
    return completed.join(marks, on=["completion", "state", "week_end"], validate="1:1")


def caveats(completed: pl.DataFrame) -> list[str]:
    """Where the chain ladder's completed deaths are not to be trusted."""
    cells = completed.with_columns(place="state", period_end="week_end", cause=pl.lit(ALL), reason=pl.lit(None))
    return completing.caveats(cells, completed.select(place="state", name="state").unique())


def _reports(triangle: pl.DataFrame) -> pl.DataFrame:
    return as_weeks(triangle.with_columns(lag(), place="state", **_TOTAL)).cast(TRIANGLE).select(*TRIANGLE, "lag")
