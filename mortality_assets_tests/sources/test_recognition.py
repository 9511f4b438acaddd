"""Which source takes a file, and which date it gets, when columns were added, removed or respelled."""

import re
from dataclasses import replace
from datetime import date, timedelta

import pytest

from mortality_assets.engine.importing import import_paths
from mortality_assets.errors import InputError
from mortality_assets.sources.registry import recognise, sources
from mortality_assets.sources.release_dates import release_date
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.states import NATION, STATES
from mortality_assets_tests.sources.saving import Table, document_of, parse


def by_state(as_of="10/12/2022", weeks=("2022-09-24", "2022-10-01"), places=(NATION, *STATES, "New York City")):
    header = ["Data as of", "Month", "Week Ending Date", "State", "COVID-19 Deaths", "Total Deaths"]
    rows = [[as_of, "", week, place, "10", "5200" if place == NATION else "100"] for place in places for week in weeks]
    return Table(header, rows, [])


def by_age(weeks=("11/20/2021",)):
    header = ["Data as of", "State", "MMWR Week", "End Week", "Sex", "Age Group", "Total Deaths", "COVID-19 Deaths"]
    cells = [(week, sex, group) for week in weeks for sex in ("Female", "Male") for group in AGE_GROUPS]
    return Table(header, [["11/24/2021", NATION, "46", *cell, "900", "40"] for cell in cells], [])


def added(table, columns):
    return replace(table, header=[*table.header, *columns], rows=[[*row, *columns.values()] for row in table.rows])


def renamed(table, old, new):
    return replace(table, header=[new if name == old else name for name in table.header])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (by_age(), {"Start Date": "11/14/2021"}),
        (by_age(), {"Pneumonia Deaths": "3", "Group": "By Week"}),
        (by_age().without("MMWR Week"), {"Pneumonia Deaths": "3"}),
        (by_age(), {"deaths": "3", "date": "2021-11-20"}),
        (by_state(), {"Age Group": "All Ages", "Sex": "All Sexes"}),
        (by_state(), {"deaths": "3"}),
    ],
)
def test_extra_columns_change_neither_the_source_nor_the_result(tmp_path, table, columns):
    plain, extended = (document_of(tmp_path, each.text()) for each in (table, added(table, columns)))
    assert recognise(extended) is recognise(plain)
    assert recognise(plain).name in ("vsak-wrfu", "r8kw-7aab")
    assert recognise(plain).parse(extended).frame.equals(recognise(plain).parse(plain).frame)


def test_counts_since_2020_are_told_from_a_week_by_their_span(tmp_path):
    cumulative = added(by_age().without("MMWR Week"), {"Start Week": "02/01/2020"})
    assert recognise(document_of(tmp_path, cumulative.text())).name == "9bhg-hcku"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (renamed(by_state(), "COVID-19 Deaths", "covid"), "r8kw-7aab.*no column 'covid_19_deaths'"),
        (renamed(by_state(), "Total Deaths", "deaths"), "r8kw-7aab.*no column 'total_deaths'"),
        (renamed(by_age(), "Age Group", "ages"), "vsak-wrfu.*no column 'age_group'"),
        (added(by_state(), {"Sex": "Male"}), "not a known kind"),
        (by_state(places=(NATION, "Alabama")), "no rows for Alaska"),
        (by_state().with_cell(5, "Data as of", "10/13/2022"), "2 release dates"),
    ],
)
def test_a_damaged_file_is_told_what_it_lacks(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, table.text())


def test_a_users_own_table_may_share_common_column_names_with_a_publisher(tmp_path):
    text = "state,sex,age_group,week_end,deaths\nOhio,male,0-64,2021-01-02,5\n"
    assert recognise(document_of(tmp_path, text)).plain


@pytest.mark.parametrize("mark", ["NA", ".", "NaN", "<NA>", ".a"])
def test_a_programs_mark_for_a_blank_is_a_hidden_count(tmp_path, mark):
    frame = parse(tmp_path, by_state().with_cell(2, "Total Deaths", mark).text()).frame
    assert frame.filter(state="Alabama", cause="all")["deaths"].to_list() == [None, 100]
    with pytest.raises(InputError, match="is not a number"):
        parse(tmp_path, by_age().with_cell(2, "Total Deaths", mark).text())


def test_the_nation_alone_may_come_in_several_releases_without_covid(tmp_path):
    first, second = (by_state(day, places=[NATION]).without("COVID-19 Deaths") for day in ("2022-10-05", "2022-10-12"))
    parsed = parse(tmp_path, replace(first, rows=first.rows + second.rows).text())
    assert parsed.as_of is None
    assert parsed.frame.select("state", "cause", "data_as_of").unique().sort("data_as_of").rows() == [
        (NATION, "all", date(2022, 10, 5)),
        (NATION, "all", date(2022, 10, 12)),
    ]


@pytest.mark.parametrize("layout", ["%m/%d/%Y", "%d/%m/%Y"])
def test_every_weekly_release_of_a_year_is_dated_by_its_last_week(tmp_path, layout):
    for day in (date(2022, 1, 5) + timedelta(weeks=n) for n in range(52)):
        document = document_of(tmp_path, f"data_as_of,other\n{day:{layout}},31/12/2021\n")
        assert release_date(document, "data_as_of", day - timedelta(days=11), within_days=20) == day


@pytest.mark.parametrize(
    ("stamp", "last", "given", "expected"),
    [
        ("11/10/2021", date(2021, 9, 1), None, date(2021, 11, 10)),  # Only CDC's convention tells.
        ("11/10/2021", date(2021, 9, 1), date(2021, 10, 11), date(2021, 10, 11)),
        ("12/03/2021", date(2021, 2, 1), None, date(2021, 3, 12)),  # December is too long after.
        ("09/10/2021", None, None, date(2021, 9, 10)),
        ("10/09/2021", None, None, date(2021, 9, 10)),  # 9 October was a Saturday.
    ],
)
def test_a_monthly_release_is_dated_by_all_the_evidence(tmp_path, stamp, last, given, expected):
    document = replace(document_of(tmp_path, f"data_as_of,n\n{stamp},1\n"), as_of=given)
    assert release_date(document, "data_as_of", last) == expected


def test_cdcs_convention_is_not_applied_to_a_date_that_was_rewritten(tmp_path):
    with pytest.raises(InputError, match="ambiguous"):
        release_date(document_of(tmp_path, "data_as_of,n\n11.10.2021,1\n"), "data_as_of", date(2021, 9, 1))


REAL_FAULTS = {
    "01_history_contradicts_its_total": "695,029.*255,964",
    "03": "r8kw-7aab",
    "06_r8kw_renamed": "r8kw-7aab.*'covid_19_deaths'",
    "06_r8kw_without": "r8kw-7aab",
    "07_weekly_extra_pneumonia": "vsak-wrfu",
    "07_weekly_extra_start_date": "vsak-wrfu",
    "08": "wonder_state_history",
    "09": "wonder_history",
    "10": "wonder_state_history",
    "11": "X45, X65, Y15",
    "12": "wonder_provisional_causes",
}
"""The source that stores each file, or else the words of its refusal."""


@pytest.mark.parametrize("name", REAL_FAULTS)
def test_real_files_that_were_once_misjudged(data, home, name):
    (outcome,) = import_paths(home, data.glob(f"faults/{name}*"))
    if outcome.outcome == "refused":
        assert REAL_FAULTS[name] not in sources()
        assert re.search(REAL_FAULTS[name], outcome.message)
    else:
        assert outcome.dataset == REAL_FAULTS[name]


def test_every_real_release_by_state_imports_under_the_date_in_its_name(data, home):
    for outcome in import_paths(home, [data / "today" / "releases", data / "today" / "wonder_weekly"]):
        assert outcome.outcome == "stored"
        assert str(outcome.as_of) in outcome.file
    assert len({item.as_of for item in import_paths(home, [data / "today" / "us_totals_2026.csv"])}) == 18
