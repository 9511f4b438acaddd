"""Expected deaths for any panel: `recent`, `counterfactual`, `karlinsky_kobak` and `farrington`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from mortality_assets.methods.baselines import farrington, karlinsky_kobak
from mortality_assets.methods.baselines.exposure import populations
from mortality_assets.methods.baselines.learning_years import Learner
from mortality_assets.methods.baselines.records import (
    EVERYONE,
    NO_RECORD,
    CannotFit,
    Forecast,
    Periods,
    by_place,
    records,
)
from mortality_assets.methods.threads import one_thread
from mortality_assets.settings.baseline import BaselineSettings

RECENT = "recent"
COUNTERFACTUAL = "counterfactual"
KARLINSKY_KOBAK = "karlinsky_kobak"
FARRINGTON = "farrington"
BASELINES = (RECENT, COUNTERFACTUAL, KARLINSKY_KOBAK, FARRINGTON)

_OF_THE_PLACE = {
    "last_year": pl.Int32(),  # the newest year learnt from
    "level_error": pl.Float64(),  # shared by all periods with the same last_year
    "season": pl.Int32(),  # the week or month of the year
    "season_error": pl.Float64(),  # shared by all periods with the same season
    "wave_error": pl.Float64(),  # shared by periods that are close in time
    "noise_error": pl.Float64(),  # the period's own
    "threshold": pl.Float64(),  # farrington only
}
_LABELS = ("baseline", "place", "sex", "age_group")
FORECASTS = pl.Schema(
    {
        **dict.fromkeys(_LABELS, pl.String()),
        "period_end": pl.Date(),
        "expected": pl.Float64(),
        **_OF_THE_PLACE,
        "note": pl.String(),  # a caveat, or why expected is null
    }
)
"""Errors are standard deviations, in deaths, of the place's total: each of its cells repeats them."""
_MOST_CELL_PERIODS = 500_000
"""A panel with more counts than this keeps only each place's total for the years through baseline.last_year."""
_NAMES_LISTED = 5


def forecast(
    periods: pl.DataFrame,
    own: pl.DataFrame,
    imported: pl.DataFrame,
    population: pl.DataFrame,
    settings: BaselineSettings,
    baselines: Sequence[str] = BASELINES,
) -> pl.DataFrame:
    """FORECASTS for each baseline and each of `periods` (place, period_end, days).

    `own` and `imported` are HISTORY frames, and `population` is a POPULATION frame. Any of them may be empty.
    """
    own_records, imported_records, people = records(own), records(imported), populations(population)
    parts = []
    with one_thread():
        for place, rows in sorted(by_place(periods).items()):
            learner = Learner(
                own_records.get(place, NO_RECORD), imported_records.get(place, NO_RECORD), people.get(place), settings
            )
            wanted = Periods.of(rows)
            for baseline in baselines:
                for one in _one_baseline(baseline, wanted, learner):
                    if own.height > _MOST_CELL_PERIODS and (one.periods.years <= settings.last_year).all():
                        one = replace(one, strata=EVERYONE, expected=one.expected.sum(axis=1, keepdims=True).round(3))
                    parts.append((baseline, place, one))
    return _frame(parts)


def summary(forecasts: pl.DataFrame) -> list[str]:
    """A sentence for each note that a baseline has in these rows, with the places that have it."""
    noted = forecasts.drop_nulls("note")
    groups = noted.group_by("baseline", "note").agg(pl.col("place").unique().sort()).sort("baseline", "note")
    sentences = []
    for baseline, note, places in groups.iter_rows():
        more = f" and {len(places) - _NAMES_LISTED} more" if len(places) > _NAMES_LISTED else ""
        sentences.append(f"{baseline}, for {', '.join(places[:_NAMES_LISTED])}{more}. {note}")
    return sentences


def _one_baseline(baseline: str, periods: Periods, learner: Learner) -> list[Forecast]:
    if baseline == RECENT:
        return learner.forecast(periods)
    if baseline == COUNTERFACTUAL:
        return learner.forecast(periods, learner.settings.last_year)
    try:
        if baseline == KARLINSKY_KOBAK:
            return karlinsky_kobak.forecast(periods, learner.own, learner.imported, learner.settings)
        return farrington.forecast(periods, learner.own, learner.settings)
    except CannotFit as reason:
        return [Forecast.lacking(periods, reason)]


def _frame(parts: list[tuple[str, str, Forecast]]) -> pl.DataFrame:
    """One frame from all the arrays at once, which is far quicker than a frame for each."""
    if not parts:
        return pl.DataFrame(schema=FORECASTS)
    forecasts = [one for _, _, one in parts]
    labels = [(baseline, place, *stratum, one.note) for baseline, place, one in parts for stratum in one.strata]
    lengths = [len(one.expected) for one in forecasts for _ in one.strata]

    def of_the_place(name: str) -> pl.Series:
        values = [one.columns.get(name, np.full(len(one.expected), np.nan)) for one in forecasts for _ in one.strata]
        return pl.Series(name, np.concatenate(values), nan_to_null=True).cast(_OF_THE_PLACE[name])

    ends = np.concatenate([one.periods.ends for one in forecasts for _ in one.strata])
    expected = np.concatenate([one.expected.T.ravel() for one in forecasts])
    rows = pl.DataFrame(labels, dict.fromkeys((*_LABELS, "note"), pl.String), orient="row")
    return (
        rows[np.repeat(np.arange(len(labels)), lengths)]
        .with_columns(
            pl.Series("period_end", ends).cast(pl.Date),
            pl.Series("expected", expected, nan_to_null=True),
            *map(of_the_place, _OF_THE_PLACE),
        )
        .select(FORECASTS.names())
    )
