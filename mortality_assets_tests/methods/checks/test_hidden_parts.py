from datetime import date, timedelta

import polars as pl
import pytest

from mortality_assets.methods.checks.sums import places_off_parent
from mortality_assets.vocabulary.frames import COUNTS


@pytest.mark.parametrize(("total", "findings"), [(600 + 20 * 9, 0), (600 + 20 * 9 + 100, 1)])
def test_a_part_that_is_hidden_in_every_week_may_hold_nine_deaths(total, findings):
    weeks = [date(2025, 11, 1) + timedelta(weeks=n) for n in range(12)]
    hidden = {f"small {n}": None for n in range(20)}
    rows = [
        ("covid", place, "all", "all", week, 7, deaths)
        for week in weeks
        for place, deaths in {"whole": total if week == weeks[5] else 600, "large": 600, **hidden}.items()
    ]
    counts = pl.DataFrame(rows, schema=COUNTS, orient="row")
    parent = pl.when(pl.col("place") != "whole").then(pl.lit("whole"))
    places = counts.select("place", parent=parent, dataset=pl.lit("simulated"), data_as_of=weeks[-1]).unique()
    assert len(places_off_parent(counts, places)) == findings
