"""Expected deaths for any panel: `recent`, `counterfactual`, `karlinsky_kobak` and `farrington`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from mortality_assets.methods.baselines import farrington, karlinsky_kobak
from mortality_assets.methods.baselines.exposure import populations
from mortality_assets.methods.baselines.learning_years import Learner
from mortality_assets.methods.baselines.records import NO_RECORD, CannotFit, Forecast, Periods, by_place, records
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
    {**dict.fromkeys(_LABELS, pl.String()), "period_end": pl.Date(), "expected": pl.Float64(), **_OF_THE_PLACE}
)
"""Errors are standard deviations, in deaths, of the place's total: each of its cells repeats them."""
REASONS = pl.Schema(dict.fromkeys(("baseline", "place", "reason"), pl.String()))


def forecast(
    periods: pl.DataFrame,
    own: pl.DataFrame,
    imported: pl.DataFrame,
    population: pl.DataFrame,
    settings: BaselineSettings,
    baselines: Sequence[str] = BASELINES,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """FORECASTS for `periods` (place, period_end, days), and REASONS: at most one row for a baseline and place.

    `own` and `imported` are HISTORY frames, and `population` is a POPULATION frame. Any of them may be empty.
    """
    own_records, imported_records, people = records(own), records(imported), populations(population)
    parts, reasons = [], []
    with one_thread():
        for place, rows in sorted(by_place(periods).items()):
            learner = Learner(
                own_records.get(place, NO_RECORD), imported_records.get(place, NO_RECORD), people.get(place), settings
            )
            wanted = Periods.of(rows)
            for baseline in baselines:
                forecasts, notes = _one_baseline(baseline, wanted, learner)
                parts += [(baseline, place, one) for one in forecasts]
                if notes:
                    reasons.append((baseline, place, ". ".join(notes)))
    return _frame(parts), pl.DataFrame(reasons, REASONS, orient="row")


def _one_baseline(baseline: str, periods: Periods, learner: Learner) -> tuple[list[Forecast], list[str]]:
    if baseline == RECENT:
        return learner.forecast(periods)
    if baseline == COUNTERFACTUAL:
        return learner.forecast(periods, learner.settings.last_year)
    try:
        if baseline == KARLINSKY_KOBAK:
            result = karlinsky_kobak.forecast(periods, learner.own, learner.imported, learner.settings)
        else:
            result = farrington.forecast(periods, learner.own, learner.settings)
    except CannotFit as reason:
        return [], [str(reason)]
    return [result], list(result.caveats)


def _frame(parts: list[tuple[str, str, Forecast]]) -> pl.DataFrame:
    """One frame from all the arrays at once, which is far quicker than a frame for each."""
    if not parts:
        return pl.DataFrame(schema=FORECASTS)
    forecasts = [one for _, _, one in parts]
    labels = [(baseline, place, *stratum) for baseline, place, one in parts for stratum in one.strata]
    lengths = [len(one.expected) for one in forecasts for _ in one.strata]

    def of_the_place(name: str) -> pl.Series:
        values = [one.columns.get(name, np.full(len(one.expected), np.nan)) for one in forecasts for _ in one.strata]
        return pl.Series(name, np.concatenate(values), nan_to_null=True).cast(_OF_THE_PLACE[name])

    ends = np.concatenate([one.periods.ends for one in forecasts for _ in one.strata])
    return pl.DataFrame(labels, _LABELS, orient="row")[np.repeat(np.arange(len(labels)), lengths)].with_columns(
        pl.Series("period_end", ends).cast(pl.Date),
        pl.Series("expected", np.concatenate([one.expected.T.ravel() for one in forecasts])),
        *map(of_the_place, _OF_THE_PLACE),
    )
