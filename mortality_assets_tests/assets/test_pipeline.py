"""The pipeline on simulated datasets of a user's own, whose right answers are known."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from mortality_assets.engine import build
from mortality_assets.engine.nodes import tables
from mortality_assets.home import Home
from mortality_assets.store.query import QueryError, query
from mortality_assets_tests.support import SMALL, fill

AS_OF = SMALL.releases[-1]
SUNDAYS = pl.date_range(date(2013, 1, 6), date(2020, 3, 29), "1w", eager=True)
MISSING = date(2016, 6, 12)


def weekly():
    """100 deaths a day in the north, and 10 in the south, whose file lacks one week."""
    weeks = pl.DataFrame({"week_end": SUNDAYS})
    south = weeks.filter(pl.col("week_end") != MISSING).with_columns(place=pl.lit("south"), deaths=70)
    return pl.concat([weeks.with_columns(place=pl.lit("north"), deaths=700), south])


def insurer():
    """Only men of 85 and over are insured, bar a negligible number of younger ones."""
    months = pl.DataFrame({"month": pl.date_range(date(2014, 1, 1), date(2020, 4, 1), "1mo", eager=True)})
    days = pl.col("month").dt.month_end().dt.day()
    bands = pl.DataFrame({"age_group": ["18-39", "85+"], "lives": [1e-3, 1e4]})
    return months.join(bands, how="cross").select(
        "month", "age_group", sex=pl.lit("male"), exposure=pl.col("lives") * days / 365.25,
        deaths=(pl.col("lives") * days * 4e-4).round(),
    )  # fmt: skip


def growing(as_of):
    """A week shows half of its 1,000 deaths at lag 0, and 80% at lag 1."""
    weeks = pl.date_range(date(2019, 6, 1), as_of, "1w", eager=True)
    counts = np.full(len(weeks), 1000)
    counts[-2:] = 800, 500
    return pl.DataFrame({"week_end": weeks, "deaths": counts, "data_as_of": as_of})


@pytest.fixture(scope="module")
def own(small_sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    home = fill(Home(folder / "home"), small_sample)
    files = {"region": weekly(), "insurer": insurer(), "clinic": pl.concat(map(growing, SMALL.releases))}
    for name, rows in files.items():
        rows.write_csv(folder / f"simulated_{name}.csv")
        fill(home, folder / f"simulated_{name}.csv", as_of=None if name == "clinic" else AS_OF, name=name)
    wanted = [table for name, table in tables().items() if name.startswith(("own_", "us_"))]
    build(home, only=[*wanted, tables()["actual_to_expected"]], releases=[AS_OF])
    return home


def excess(home, arguments):
    return query(home, f"FROM excess(panel := 'region', against := 'trend_5y', {arguments})")


def test_years_and_months_are_calendar_spans(own):
    years = excess(own, "place := 'north', since := '2016-01-01', until := '2017-12-31', every := 'year'")
    assert years["actual"].to_list() == pytest.approx([36_600, 36_500])
    months = excess(own, "place := 'north', since := '2017-01-15', until := '2017-03-01', every := 'month'")
    assert months["actual"].to_list() == pytest.approx([1700, 2800, 100])
    assert months["last_day"].to_list() == [date(2017, 1, 31), date(2017, 2, 28), date(2017, 3, 1)]


def test_a_missing_week_is_missing_and_not_zero(own):
    (year,) = excess(own, "place := 'south', since := '2016-01-01', until := '2016-12-31'").to_dicts()
    assert year["actual"] == pytest.approx(3590)
    assert year["coverage"] == pytest.approx(359 / 366)
    assert year["ae"] == pytest.approx(1, abs=0.005)


def test_without_a_population_the_trends_work_on_counts_and_say_so(own):
    assert excess(own, "place := NULL")["ae"].to_list() == pytest.approx([1, 1], abs=0.005)
    notes = query(own, "SELECT notes FROM ledger WHERE asset = 'own_lines'").item()
    assert "region: The averages and trends work on counts" in notes
    assert "clinic: Averages and trends need more whole years" in notes


def test_dated_files_give_a_triangle_and_a_chain_ladder(own):
    sql = f"FROM estimated_deaths WHERE panel = 'clinic' AND completion = 'chain_ladder' AND release_date = '{AS_OF}'"
    weeks = query(own, f"{sql} ORDER BY lag")
    assert weeks["reported"].head(3).to_list() == [500, 800, 1000]
    assert weeks["estimate"].to_list() == pytest.approx([1000] * weeks.height)


def test_one_release_gives_no_chain_ladder_and_says_so(own):
    with pytest.raises(QueryError, match="no completion chain_ladder"):
        excess(own, "place := 'north', completed_by := 'chain_ladder'")


def test_an_insurer_is_compared_with_the_nation_in_its_own_mix_of_sex_and_age(own):
    first, last = date(2020, 2, 2), date(2020, 3, 28)
    (row,) = query(own, f"FROM against_nation(NULL, '{first}', '{last}', 'trend_5y', panel := 'insurer')").to_dicts()
    period = f"first_week := '{first + timedelta(days=6)}', last_week := '{last}'"
    cells = query(own, f"FROM ae_by_sex_and_age({period})")
    assert row["us_ae"] == pytest.approx(cells["actual"].sum() / cells["expected"].sum())
    assert row["us_ae_reweighted"] == pytest.approx(cells.filter(sex="male", age_band="85+")["ae"].item(), rel=1e-6)
    assert row["exposure"] == pytest.approx(1e4 * 56 / 365.25, rel=0.01)
    assert row["ae"] == pytest.approx(1, abs=0.01)


def test_a_file_without_exposure_cannot_be_reweighted(own):
    with pytest.raises(QueryError, match="needs a column exposure"):
        query(own, "FROM against_nation(panel := 'region')")


def test_a_new_release_of_one_panel_recomputes_nothing_in_another(home, small_sample, tmp_path):
    wanted = [table for name, table in tables().items() if name.startswith(("own_", "us_")) and table.stage]
    build(fill(home, small_sample), only=wanted)
    weekly().write_csv(tmp_path / "simulated_region.csv")
    fill(home, tmp_path / "simulated_region.csv", as_of=AS_OF + timedelta(days=3))
    computed = {outcome.node.name for outcome in build(home, only=wanted) if outcome.how == "computed"}
    assert "own_lines" in computed
    assert not [name for name in computed if name.startswith("us_")]
