"""How often one release's newest weeks are taken for incomplete: in real, complete series, and in thinned ones."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from benchmarks.figure import DATA, Figure
from mortality_assets.methods.completion.nowcast_places import estimate
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import ALL, COUNTS, HISTORY, TRIANGLE
from mortality_assets.vocabulary.periods import as_weeks

_CUTS = [date(2015, 1, 4) + timedelta(weeks=weeks) for weeks in range(0, 255, 23)]
_THINNED = (0.3, 0.6, 0.8, 0.9, 0.95)
"""The simulated share reported in each of the newest weeks, newest first."""


def run() -> list[Figure]:
    """Cuts 15 populations' weekly deaths at 12 dates."""
    if not DATA.is_dir():
        return [Figure("Incomplete tails", "not measured, for want of the real series", "", True)]
    rows = pl.read_csv(next((DATA / "countries" / "plain").iterdir()), try_parse_dates=True, infer_schema_length=None)
    weeks = as_weeks(rows.group_by("place", "week_end").agg(truth=pl.sum("deaths")).sort("place", "week_end"))
    return [
        _figure("complete, dated 5 days after their end", weeks, (), 5),
        _figure("complete, dated a year after their end", weeks, (), 365),
        _figure("thinned, dated 5 days after their end", weeks, _THINNED, 5),
    ]


def _figure(name: str, weeks: pl.DataFrame, shares: tuple[float, ...], days_later: int) -> Figure:
    newest = pl.concat(_newest_weeks(weeks, cut, shares, days_later) for cut in _CUTS)
    flagged = newest.filter(back=0)["estimate"].is_not_null().mean()
    error = newest.select((pl.coalesce("estimate", "deaths") / pl.col("truth") - 1).abs().mean()).item()
    measured = f"{flagged:.0%} taken for incomplete; their newest 3 weeks are off by {error:.1%}"
    return Figure(f"Series that are {name}", measured, "", True)


def _newest_weeks(weeks: pl.DataFrame, cut: date, shares: tuple[float, ...], days_later: int) -> pl.DataFrame:
    known = weeks.filter(pl.col("period_end") <= cut).with_columns(
        back=(cut - pl.col("period_end")).dt.total_days() // 7
    )
    share = np.array([*shares, 1])[known["back"].clip(0, len(shares)).to_numpy()]
    deaths = np.random.default_rng(cut.toordinal()).binomial(known["truth"].cast(pl.Int64).to_numpy(), share)
    known = known.with_columns(deaths=deaths, **dict.fromkeys(("cause", "sex", "age_group"), pl.lit(ALL)))
    labels = {"parent": pl.lit(None, pl.String), "dataset": pl.lit("plain"), "data_as_of": cut + timedelta(days_later)}
    places, counts = known.select("place", **labels).unique(), known.select(COUNTS.names()).cast(COUNTS)
    none = TRIANGLE.to_frame()
    rows = estimate(counts, places, none, HISTORY.to_frame(), none, None, NowcastSettings())
    return known.filter(pl.col("back") < 3).join(rows, on=["place", "period_end"], how="left")
