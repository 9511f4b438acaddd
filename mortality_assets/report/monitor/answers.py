"""The rows of `excess()` and `excess_by_age()` for every place, baseline and span that the monitor shows.

Planning one call of `excess()` takes a third of a second, and the monitor would need a dozen for each panel. So it
cuts all its periods into spans at once, and hands them to the macro with which `excess()` adds them up.
"""

from collections.abc import Sequence
from datetime import date

import polars as pl

from mortality_assets.report.monitor.model import BASELINES, COUNTERFACTUAL
from mortality_assets.report.release import Release

# Each question is a baseline, an `every` of excess(), and whether it starts with the pandemic or is the newest year.
_QUESTIONS = [
    *((baseline.key, every, False) for baseline in BASELINES for every in ("period", "4 weeks")),
    *((baseline.key, "year", True) for baseline in BASELINES),
    (COUNTERFACTUAL.key, "month", True),
    (COUNTERFACTUAL.key, "whole", True),
]
_BY_AGE = [*((baseline.key, "period", False) for baseline in BASELINES), (COUNTERFACTUAL.key, "quarter", True)]
_ASKED = """
    SELECT row_number() OVER ()::VARCHAR AS question, p.*, q.*, last_day AS to_day, CASE
            WHEN from_pandemic AND every = 'year' THEN least($since, date_trunc('year', last_day)::DATE)
            WHEN from_pandemic THEN $since
            WHEN unit = 'month' THEN greatest(first_day, (last_day + 1 - INTERVAL 1 YEAR)::DATE)
            ELSE greatest(first_day, last_day - 363)
        END AS from_day
    FROM (SELECT unnest($places, recursive := true)) p, (SELECT unnest($questions, recursive := true)) q
"""
_SPANS = """
    unnest(store.spans(period_end - days + 1, period_end, from_day, to_day, nullif(every, 'whole')), recursive := true)
"""
_INSIDE = "period_end >= from_day AND period_end - days < to_day"
_PIECE = "greatest(span_first, period_end - days + 1) AS piece_first, least(span_last, period_end) AS piece_last"
_PIECES = f"""
    SELECT * REPLACE (question AS place), {_PIECE}, (piece_last - piece_first + 1) / days AS weight,
        estimate - lower_95 AS below, upper_95 - estimate AS above, 0 AS late_gap
    FROM (
        SELECT e.*, question, baseline, from_pandemic, name, dataset, {_SPANS}
        FROM store.period_estimates($release, $panel, $place) e JOIN asked USING (panel, place)
        WHERE completion = 'nowcast' AND {_INSIDE}
    ) LEFT JOIN expected USING (panel, place, baseline, period_end)
    WHERE piece_first <= piece_last
"""
_SUMS = """
    WITH chosen AS (FROM monitor_pieces WHERE from_pandemic = $from_pandemic)
    SELECT s.* REPLACE (a.place AS place), every
    FROM store.excess_sums('chosen', CASE WHEN $from_pandemic THEN $since END) s JOIN asked a ON a.question = s.place
    ORDER BY s.panel, a.place, s.baseline, every, s.first_day
"""
_AGES = f"""
    WITH pieces AS (
        SELECT *, {_PIECE}, (piece_last - piece_first + 1) / days AS weight
        FROM (
            SELECT place, baseline, every, sex, age_group, period_end, days, deaths, expected, {_SPANS}
            FROM store.cell_deaths($release, $panel, $place)
            JOIN store.baseline_cells($release, $panel, $place) USING (place, sex, age_group, period_end)
            JOIN asked USING (panel, place, baseline)
            WHERE deaths IS NOT NULL AND expected IS NOT NULL AND age_group <> 'all' AND {_INSIDE}
        )
        WHERE piece_first <= piece_last
        -- A period that lacks one sex is left out, because it would read as a fall in deaths.
        QUALIFY count(DISTINCT sex) OVER (PARTITION BY place, baseline, age_group, period_end)
            = count(DISTINCT sex) OVER (PARTITION BY place, baseline, age_group)
    )
    SELECT $panel AS panel, place, baseline, every, age_group, min(piece_first) AS first_day,
        max(piece_last) AS last_day, sum(weight * deaths) AS actual, sum(weight * expected) AS expected
    FROM pieces GROUP BY place, baseline, every, age_group, span_first
    ORDER BY place, baseline, every, age_start(age_group), first_day
"""
_KEY = ("panel", "place", "baseline", "every")


class Answers:
    """Results by panel, place, baseline and `every`. The whole span since the pandemic began is every `whole`."""

    def __init__(self, release: Release, places: pl.DataFrame, since: date) -> None:
        self.rows = _excess(release, places, since)
        self._excess = self.rows.partition_by(_KEY, as_dict=True)
        self._by_age = {
            key: rows
            for found in _by_age(release, places, since)
            for key, rows in found.partition_by(_KEY, as_dict=True).items()
        }

    def excess(self, panel: str, place: str, baseline: str, every: str) -> pl.DataFrame | None:
        """Rows of `excess()`, oldest first."""
        return self._excess.get((panel, place, baseline, every))

    def by_age(self, panel: str, place: str, baseline: str, every: str) -> pl.DataFrame | None:
        """Rows of `excess_by_age()`, with the sexes added together."""
        return self._by_age.get((panel, place, baseline, every))


def only(places: pl.DataFrame, column: str) -> str | None:
    """The one panel or place of these rows. None stands for all."""
    return places[column][0] if places[column].n_unique() == 1 else None


def _excess(release: Release, places: pl.DataFrame, since: date) -> pl.DataFrame:
    _ask(release, places, since, _QUESTIONS)
    totals = [
        f"SELECT $panel_{number} AS panel, '{baseline.key}' AS baseline, * "
        f"FROM store.baseline_totals($release, $panel_{number}, $place, '{baseline.key}')"
        for number in range(places["panel"].n_unique())
        for baseline in BASELINES
    ]
    panels = {f"panel_{number}": name for number, name in enumerate(places["panel"].unique())}
    release.keep("expected", " UNION ALL BY NAME ".join(totals), place=only(places, "place"), **panels)
    release.keep("monitor_pieces", _PIECES, panel=only(places, "panel"), place=only(places, "place"))
    return pl.concat(release.sql(_SUMS, from_pandemic=flag, since=since) for flag in (False, True))


def _by_age(release: Release, places: pl.DataFrame, since: date) -> list[pl.DataFrame]:
    with_ages = places.filter("has_ages")
    if with_ages.height:
        _ask(release, with_ages, since, _BY_AGE)
    return [
        release.sql(_AGES, panel=rows["panel"][0], place=only(rows, "place"))
        for rows in with_ages.partition_by("panel")
    ]


def _ask(release: Release, places: pl.DataFrame, since: date, questions: Sequence[tuple[str, str, bool]]) -> None:
    release.keep(
        "asked",
        _ASKED,
        places=places.select("panel", "place", "name", "dataset", "unit", "first_day", "last_day").to_dicts(),
        questions=[dict(zip(("baseline", "every", "from_pandemic"), each, strict=True)) for each in questions],
        since=since,
    )
