"""What the report says when the data is short, old, hidden or stale."""

from datetime import date

import pytest

from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.assets.weekly import weekly_deaths
from mortality_assets.cli.report import write_report
from mortality_assets.engine import build
from mortality_assets.errors import MortalityError
from mortality_assets.report import page, workbook
from mortality_assets.report.blocks import Figure, Gap, Table, Text
from mortality_assets.report.compose import compose
from mortality_assets.report.fields import difference
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation
from mortality_assets.store.query import query
from mortality_assets_tests.pull.wonder_files import export, weekly_rows
from mortality_assets_tests.report.reading import ODD_RELEASE, ODD_TABLES, blocks, tiles
from mortality_assets_tests.support import SMALL, fill


def warnings(report):
    return " ".join(
        text.words for text in [*blocks(report, Text, "now"), *blocks(report, Text, "summary")] if text.warning
    )


def gaps(report, key):
    return " ".join(gap.reason for gap in blocks(report, Gap, key))


def sheet(report, name):
    return next(table for table in blocks(report, Table) if table.sheet == name)


def test_a_release_without_new_weekly_deaths_gives_the_date_of_its_data(odd_home):
    report = compose(odd_home)
    assert report.release == ODD_RELEASE
    assert "The total rests on the data of 27 May 2020" in warnings(report)
    assert "27 May 2020" in blocks(report, Figure, "weeks")[0].caption
    assert report.monitor.lead.dated.startswith("Data as of 27 May 2020")
    assert tiles(report)["change_in_excess"].detail == "No new weekly deaths"
    assert "rests on the data of" not in warnings(compose(odd_home, SMALL.releases[-1]))


def test_the_change_is_against_the_last_release_with_new_data(own_home, tmp_path):
    later = date(2020, 6, 10)
    files = write_sample(Simulation(releases=(later,)), tmp_path / "later", only=("weekly",))
    build(fill(own_home, files), only=ODD_TABLES, releases=[later])
    report = compose(own_home)
    assert SMALL.releases[-1] < ODD_RELEASE < later
    assert tiles(report)["change_in_excess"].field.label == "Change since 27 May 2020"
    assert report.monitor.lead.revisions.headline == "Since the release of 27 May 2020"


def test_a_section_without_input_says_how_to_get_it(odd_home):
    assert "mortality pull" in gaps(compose(odd_home), "states")
    partly_built = compose(odd_home, SMALL.releases[-1])
    assert "only partly built" in warnings(partly_built)
    assert f"mortality build --release {SMALL.releases[-1]}" in gaps(partly_built, "states")
    assert f"mortality build --release {SMALL.releases[-2]}" in gaps(partly_built, "summary")


def test_an_earlier_release_shows_nothing_from_after_it(sample_home, simulation):
    first = simulation.releases[0]
    report = compose(sample_home, first)
    assert tiles(report)["excess"].value == pytest.approx(
        query(sample_home, f"FROM excess_interval('{first}')")["excess"][0]
    )
    assert "no earlier release" in gaps(report, "summary")
    assert "published for 2020 stand in" in warnings(report)
    for table in blocks(report, Table):
        assert set(table.frame.get_column("release_date", default=[first])) <= {first}, table.sheet
    assert max(day for day in sheet(report, "Sources").frame["dated"] if day != "undated") == str(first)


def test_the_parts_of_the_change_add_up_and_every_baseline_is_compared(sample_home):
    report = compose(sample_home)
    *parts, total = sheet(report, "Change").frame["change"]
    assert sum(parts) == pytest.approx(total)
    baselines = sheet(report, "Baselines").frame
    assert baselines["baseline"][-1] == "Seasonal ARIMA"
    assert baselines["expected"][-1] == pytest.approx(baselines["expected"][-2], rel=0.02)


def test_settings_choose_the_headline_and_stale_results_are_flagged(own_home):
    own_home.settings_file.write_text('[headline]\ncompletion = "published"\nbaseline = "average_3y"')
    build(own_home, only=[weekly_deaths], releases=[ODD_RELEASE])
    report = compose(own_home)
    wanted = query(own_home, "FROM ae_by_baseline(completed_by := 'published') WHERE baseline = 'average_3y'")
    assert tiles(report)["ae"].value == pytest.approx(wanted["ae"].item())
    assert "only the nowcast" in tiles(report)["ae"].detail
    assert "Out of date" in warnings(report)


def test_a_period_that_the_release_lacks_leaves_a_gap_and_no_figure(own_home):
    own_home.settings_file.write_text("[headline]\nfirst_week = 2021-01-02")
    build(own_home, only=[weekly_deaths], releases=[ODD_RELEASE])
    report = compose(own_home)
    assert "excess" not in tiles(report)
    assert "2021-01-02" in gaps(report, "summary")
    assert blocks(report, Figure, "weeks")


def test_a_suppressed_count_is_estimated_and_fails_a_check(own_home, tmp_path):
    sunday = date(2020, 6, 7)
    rows, covid = (weekly_rows(Simulation(releases=(sunday,)), sunday, cause) for cause in ("all", "covid"))
    hidden = next(n for n, row in enumerate(rows) if "April 11" in row[0][0])
    rows[hidden] = (*rows[hidden][:-1], "Suppressed")
    (tmp_path / "simulated_all.txt").write_text(export(rows, sunday), newline="")
    (tmp_path / "simulated_covid.txt").write_text(
        export(covid, sunday, ["MCD - ICD-10 Codes: U07.1 (COVID-19)"]), newline=""
    )
    build(fill(own_home, *tmp_path.glob("*.txt")), only=ODD_TABLES, releases=[sunday])
    report = compose(own_home)
    assert tiles(report)["excess"].value == pytest.approx(query(own_home, "FROM excess_interval()")["excess"].item())
    assert any("are hidden" in notice.words for notice in report.notices)
    assert "No hidden counts" in sheet(report, "Failed checks").frame["check_name"]
    assert report.monitor.lead.now["recent"].sentences
    assert "See Checks before you quote" in page.render(report)
    assert workbook.render(report)


def test_the_senders_folders_and_addresses_stay_out(odd_home, small_sample):
    written = page.render(compose(odd_home))
    assert query(odd_home, "SELECT sha256 FROM input_files LIMIT 1").item() in written
    assert "headline.min_lag" in written
    assert not [private for private in (str(odd_home.root), str(small_sample), "private-mirror") if private in written]


def test_a_release_that_is_not_built_is_refused(home, small_sample):
    build(fill(home, small_sample), only=[actual_to_expected], releases=SMALL.releases[:1])
    assert "A newer release, of 27 May 2020, is not built yet" in warnings(compose(home))
    with pytest.raises(MortalityError, match="mortality build --release 2020-05-13"):
        compose(home, SMALL.releases[1])
    with pytest.raises(MortalityError, match="The nearest: 2020-05-06, 2020-05-13, 2020-05-20"):
        compose(home, date(2020, 5, 12))


def test_another_kind_of_file_is_refused(odd_home, tmp_path):
    with pytest.raises(MortalityError, match=r"must end in \.html"):
        write_report(odd_home, out=tmp_path / "report.pdf")


def test_unknown_and_zero_read_differently():
    shown = [difference("", "").show(value) for value in (None, float("nan"), -0.2, -1234.6, 7)]
    assert shown == ["n/a", "n/a", "0", "\N{MINUS SIGN}1,235", "+7"]
