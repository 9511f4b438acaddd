"""The UI's headline numbers are those of the macros, and only the newest release is drawn."""

import base64
import pickle
import re
import shutil
from unittest.mock import Mock

import polars as pl
import pytest

from mortality_assets.automation.headlines import HEADLINES
from mortality_assets.automation.metadata import markdown, partition_metadata
from mortality_assets.automation.panel_headlines import PANEL_HEADLINES
from mortality_assets.engine.builder import Outcome
from mortality_assets.engine.nodes import tables
from mortality_assets.engine.session import open_session
from mortality_assets.report.pictures import picture, renderer
from mortality_assets.settings.headline import HeadlineSettings
from mortality_assets.store.query import query
from mortality_assets_tests.support import SMALL

IN_SQL = {
    "deaths_reported": "SELECT sum(deaths) FROM latest.weekly_deaths WHERE cause = 'all'",
    "deaths_not_yet_reported": "SELECT sum(completed - reported) FROM latest.completed_deaths "
    "WHERE cause = 'all' AND completion = 'nowcast'",
    "excess_deaths": "SELECT excess FROM excess_interval()",
    "ae_percent": "SELECT 100 * ae FROM excess_interval()",
    "excess_deaths_added": "SELECT arg_max(cumulative_difference, week_end) FROM population_correction()",
    "excess_deaths_all_causes": "SELECT sum(excess) FROM cause_totals() WHERE cause = 'all'",
    "us_change_2020_in_years": "SELECT change FROM latest.life_expectancy_change "
    "WHERE basis = 'all_cause' AND sex = 'both' AND year = 2020",
    "us_ccdr_per_1000": "SELECT ccdr_per_1000 FROM latest.mortality_indicators "
    "WHERE place_id = 'USA' AND basis = 'observed'",
    "median_state_ae_percent": "SELECT 100 * median(ae) FROM ae_by_state()",
    "mean_error_percent": "SELECT 100 * avg(absolute_error) FROM nowcast_scores() WHERE completion = 'nowcast'",
}


def test_the_numbers_match_sql_and_only_the_newest_release_has_a_chart(sample_home, simulation, home):
    shutil.copytree(sample_home.root, home.root, symlinks=True)
    numbers = {}
    with open_session(home) as session:
        for table in map(tables().get, HEADLINES):
            outcomes = [session.builder.ensure(table, release) for release in simulation.releases[-2:]]
            earlier, newest = (partition_metadata(session, table, outcome) for outcome in outcomes)
            assert "chart" not in earlier
            assert base64.b64decode(re.search(r"base64,(.+)\)", newest["chart"].value)[1]).startswith(b"\x89PNG")
            numbers |= newest
    for name, sql in IN_SQL.items():
        assert numbers[name] == pytest.approx(float(query(home, sql).item()), abs=0.001), name


def test_a_dead_renderer_costs_one_chart_and_a_warning(small_home, caplog):
    table = tables()["actual_to_expected"]
    renderer().kill()
    with open_session(small_home) as session:
        outcome = session.builder.ensure(table, SMALL.releases[-1])
        without, drawn = (partition_metadata(session, table, outcome) for _ in range(2))
    assert drawn.keys() - without.keys() == {"chart"}
    assert "The chart of actual_to_expected could not be drawn: the renderer stopped" in caplog.text


def test_an_interrupted_chart_is_not_taken_for_the_next(small_home, monkeypatch):
    chart = HEADLINES["actual_to_expected"](
        query(small_home, "FROM latest.actual_to_expected"), HeadlineSettings()
    ).chart
    right = picture(chart, "Second", simulated=True)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pickle, "load", Mock(side_effect=KeyboardInterrupt))
        picture(chart, "First", simulated=True)
    assert picture(chart, "Second", simulated=True) == right


def test_a_hidden_count_gives_no_number(sample_home):
    rows = query(sample_home, "FROM latest.actual_to_expected")
    hidden = rows.with_columns(actual=pl.when(pl.col("age_group") != "<1").then("actual"))
    for cells in (hidden, rows.clear()):
        assert set(HEADLINES["actual_to_expected"](cells, HeadlineSettings()).numbers.values()) == {None}


def test_a_preview_keeps_names_as_text():
    preview = markdown(pl.DataFrame({"place": ["![a](b) | <i>\n"]}))
    assert preview.splitlines()[2:] == [r"| !\[a\](b) \| &lt;i> |"]


def test_each_panels_main_tables_have_numbers_that_match_sql(sample_home, simulation):
    numbers = {}
    with open_session(sample_home) as session:
        for table in tables().values():
            entry = session.state.ledger[table.name, simulation.releases[-1]]
            if table.stage in PANEL_HEADLINES and entry.row_count:
                found = partition_metadata(session, table, Outcome(table, entry, "unchanged"), in_full=False)
                numbers[table.name] = {name: value for name, value in found.items() if name.endswith(")")}
    assert all(found for name, found in numbers.items() if name.endswith("_counts"))
    year = query(sample_home, "SELECT reported, actual, expected FROM excess(panel := 'us')").row(0, named=True)
    assert numbers["us_counts"] == {"reported_in_a_year (USA)": year["reported"]}
    assert numbers["us_forecasts"]["expected_in_a_year (USA)"] == pytest.approx(year["expected"], abs=1)
    late = year["actual"] - year["reported"]
    assert numbers["us_nowcast"]["not_yet_reported (USA)"] == pytest.approx(late, abs=1)
