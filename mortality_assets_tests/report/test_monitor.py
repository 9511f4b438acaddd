"""The monitor's figures are those of `excess()`, and its words claim no more than their intervals."""

from datetime import date
from io import BytesIO

import polars as pl
import pytest
from openpyxl import load_workbook
from polars.testing import assert_frame_equal

from mortality_assets.errors import MortalityError
from mortality_assets.report import page as html
from mortality_assets.report import workbook
from mortality_assets.report.blocks import Table
from mortality_assets.report.compose import compose
from mortality_assets.report.monitor.state_grid import CELLS
from mortality_assets.store.query import query
from mortality_assets.vocabulary.places import US_STATE_IDS
from mortality_assets_tests.report.reading import FITS, ODD_NAMES, blocks, figures, opened

STRUCK, QUIET = ODD_NAMES[:2]
NEWEST_WEEKS = "FROM excess(place := ?, against := ?, since := '2023-05-29', until := '2023-06-25')"


@pytest.fixture(scope="module")
def report(insurer_home):
    return compose(insurer_home)


def place(report, name):
    return next(place for place in report.monitor.places if place.name == name)


def sheet(report, name):
    return next(table.frame for table in blocks(report, Table) if table.sheet == name)


def assert_rows_of_excess(shown, wanted):
    key = ["panel", "place", "first_day"]
    assert_frame_equal(shown.select(wanted.columns).sort(key), wanted.sort(key), check_dtypes=False)


@pytest.mark.parametrize("baseline", ["recent", "karlinsky_kobak"])
def test_every_column_is_that_of_excess(report, insurer_home, baseline):
    def excess(arguments):
        return query(insurer_home, f"FROM excess(panel := 'lives', against := '{baseline}', {arguments})")

    chosen = {"panel": "lives", "baseline": baseline}
    by_year = excess("place := NULL, since := '2020-01-01', every := 'year'")
    assert_rows_of_excess(sheet(report, "Places by year").filter(**chosen), by_year)
    assert_rows_of_excess(sheet(report, "Places now").filter(**chosen), excess("place := NULL, since := '2023-05-29'"))


def test_late_reports_and_every_panel_are_as_in_excess(sample_home):
    report = compose(sample_home)
    for (panel,), shown in sheet(report, "Places by year").filter(baseline="recent").group_by("panel"):
        wanted = f"FROM excess(place := NULL, panel := '{panel}', since := '2020-01-01', every := 'year')"
        assert_rows_of_excess(shown, query(sample_home, wanted))
    weeks = query(sample_home, "FROM excess(every := 'week')")
    assert_rows_of_excess(sheet(report, "Newest year").filter(baseline="recent"), weeks)
    unreported = report.monitor.lead.now["recent"].tiles[-1]
    assert unreported.value == pytest.approx((weeks["actual"] - weeks["reported"]).sum())
    assert unreported.value > 0


def test_ages_are_those_of_excess_by_age(report, insurer_home):
    asked = "FROM excess_by_age(place := ?, since := '2020-01-01', every := 'quarter', against := 'counterfactual')"
    wanted = query(insurer_home, asked, [report.monitor.lead.place])
    columns = ["age_group", "first_day", "last_day", "actual", "expected"]
    assert_frame_equal(sheet(report, "Age by quarter").select(columns), wanted.select(columns), check_row_order=False)


def test_only_an_interval_that_excludes_zero_is_called_unusual(report, insurer_home):
    struck, quiet = (place(report, name).now["recent"] for name in (STRUCK, QUIET))
    assert struck.headline == "Deaths were above the usual range in the 4 weeks to 25 Jun 2023"
    row = query(insurer_home, NEWEST_WEEKS, [QUIET, "recent"]).row(0, named=True)
    assert row["excess_lower_95"] < 0 < row["excess_upper_95"]
    assert quiet.headline.startswith("Deaths were within the usual range")
    assert "cannot be told apart" in place(report, QUIET).years.headline


def test_a_short_series_says_what_it_lacks(report):
    fund = place(report, "fund")
    assert fund.now["recent"].headline == "There is no baseline to judge deaths by in Apr 2023"
    assert "The newest month is left out" in fund.now["recent"].sentences[1]
    assert fund.now["recent"].chart["actual"] == [3, 0, 2, 5, None]
    assert fund.now["recent"].notes
    assert "no earlier release" in fund.revisions.headline
    assert report.monitor.lead is not fund


def test_earlier_estimates_are_scored_against_todays(report, insurer_home):
    estimates = query(
        insurer_home,
        "SELECT estimate FROM estimated_deaths WHERE place = ? AND completion = 'nowcast' "
        "AND period_end = '2023-02-26' ORDER BY release_date",
        [QUIET],
    )["estimate"]
    revisions = place(report, QUIET).revisions
    assert revisions.headline == "Since the release of 8 Mar 2023"
    assert "adds 17 weeks" in revisions.sentences[0]
    assert revisions.table.frame["error"][0] == pytest.approx(abs(estimates[0] / estimates[1] - 1))


def test_one_places_report_names_no_other(insurer_home):
    alone = compose(insurer_home, place="fund")
    assert [place.name for place in alone.monitor.places] == ["fund"]
    assert "simulated_lives" not in html.render(alone)
    with pytest.raises(MortalityError, match="The nearest is fund"):
        compose(insurer_home, place="fnud")
    with pytest.raises(MortalityError, match=r"no panel life\. There are: fund, lives"):
        compose(insurer_home, panel="life")


def test_labels_stay_text_in_the_workbook(report):
    book = load_workbook(BytesIO(workbook.render(report)))
    assert {row[0] for row in list(book["Places now"].values)[5:]} == {*ODD_NAMES[:3], "fund"}
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_the_grid_has_each_state_once():
    assert set(CELLS) == set(US_STATE_IDS.values())
    assert len({cell["code"] for cell in CELLS.values()}) == len(CELLS)
    assert CELLS[US_STATE_IDS["Texas"]]["code"] == "TX"


def test_a_reader_on_a_phone_picks_a_place_a_baseline_and_ages(report, insurer_home, tmp_path):
    (path := tmp_path / "report.html").write_text(html.render(report), encoding="utf-8")
    with opened(path, viewport={"width": 360, "height": 740}) as page:
        for name, baseline in ((STRUCK, "recent"), (QUIET, "recent"), (QUIET, "counterfactual")):
            page.select_option("#place", label=name)
            page.select_option("#baseline", baseline)
            row = query(insurer_home, NEWEST_WEEKS, [name, baseline]).row(0, named=True)
            shown = figures(page, "#newest_weeks .value") + figures(page, "#newest_weeks .detail")[-2:]
            assert shown == pytest.approx([row["excess"], row["excess_lower_95"], row["excess_upper_95"]], abs=0.5)
            assert page.inner_text("#now [data-part=name]") == name

        page.select_option("#age", "65+")
        ages = query(insurer_home, "FROM excess_by_age(place := ?, against := 'counterfactual')", [QUIET])
        row = ages.row(by_predicate=pl.col("age_group") == "65+", named=True)
        assert row["last_day"] == date(2023, 6, 25)
        assert f"{row['actual']:,.0f} deaths, against {row['expected']:,.0f}" in page.inner_text("#now .lede")
        assert page.locator("#heat tbody tr").count() == 2
        assert set(page.locator(".ranks button").all_text_contents()) == set(ODD_NAMES[:3])

        page.select_option("#place", label="fund")
        page.wait_for_selector("#now .chart[data-drawn]")
        assert "no baseline" in page.inner_text("#now h2")
        assert page.evaluate(FITS)
        assert page.locator("img").count() == 0
        assert page.evaluate("() => window.ran") is None
