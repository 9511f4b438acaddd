from datetime import date, timedelta

import polars as pl
import pytest

from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.shelf import Shelf
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.sources import own
from mortality_assets_tests.sources.saving import parse


@pytest.fixture
def read(tmp_path):
    return lambda *lines: parse(tmp_path, "\n".join(lines) + "\n").frame


def cells(frame):
    return {(sex, age): deaths for sex, age, deaths in frame.select("sex", "age_group", "deaths").rows()}


@pytest.mark.parametrize(
    ("lines", "periods"),
    [
        (["week_end,deaths", "2021-01-05,7", "2021-01-19,9"], [("2021-01-05", 7), ("2021-01-19", 7)]),
        (["Week Start,Deaths", "2021-01-04,7", "2021-01-11,9"], [("2021-01-10", 7), ("2021-01-17", 7)]),
        (["month,deaths", "2020-02,7", "2020-03,9"], [("2020-02-29", 29), ("2020-03-31", 31)]),
        (["month,deaths", "2020-02-29,7", "2020-03-31,9"], [("2020-02-29", 29), ("2020-03-31", 31)]),
        (["year,month,deaths", "2020,2,7", "2020,March,9"], [("2020-02-29", 29), ("2020-03-31", 31)]),
        (["date,deaths", "2020-02-01,7", "2020-03-01,9"], [("2020-02-29", 29), ("2020-03-31", 31)]),
        (["date,deaths", "2020-02-01,7", "2020-02-02,9"], [("2020-02-01", 1), ("2020-02-02", 1)]),
    ],
)
def test_periods_are_named_by_their_last_day(read, lines, periods):
    frame = read(*lines)
    assert frame.select(pl.col("period_end").cast(pl.String), "days").rows() == periods
    assert frame["deaths"].to_list() == [7, 9]


def test_totals_among_their_parts_count_once(read):
    rows = ["F,0-64,10", "F,65+,30", "M,0-64,20", "M,65+,40", "F,All,40", "Total,65+,70", "Total,All ages,100"]
    frame = read("month,sex,age_group,deaths", *(f"2020-01,{row}" for row in rows))
    assert cells(frame) == {("female", "<65"): 10, ("female", "65+"): 30, ("male", "<65"): 20, ("male", "65+"): 40}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["f,all,40", "m,all,60", "all,<65,30", "all,65+,70"], {("all", "<65"): 30, ("all", "65+"): 70}),
        (["all,<65,25", "all,65+,75", "all,unknown,4"], {("all", "<65"): 26, ("all", "65+"): 78}),
        (["all,<65,25", "all,65+,75", "all,unknown,40"], {("all", "all"): 140}),
        (["all,85+,30", "all,all,100"], {("all", "all"): 100}),
    ],
    ids=["two margins", "few unknown", "many unknown", "one part of the total"],
)
def test_the_finest_cells_that_hold_the_deaths_are_kept(read, rows, expected):
    assert cells(read("month,sex,age_group,deaths", *(f"2020-01,{row}" for row in rows))) == expected


def test_a_missing_cell_is_null_unless_a_total_tells_it(read):
    rows = ["2020-01,f,500", "2020-01,m,400", "2020-02,f,510", "2020-03,f,520", "2020-03,all,550"]
    assert read("month,sex,deaths", *rows)["deaths"].to_list() == [500, 400, 510, None, 520, 30]


def test_population_becomes_person_years(read):
    assert read("week_end,deaths,population", "2021-01-03,7,36525")["exposure"].to_list() == [700]


def test_a_list_counts_equal_rows_and_groups_ages(read):
    rows = [
        "2021-01-04,2021-01-09,70",
        "2021-01-04,2021-01-09,71",
        "2021-01-04,2021-01-09,71",
        "2021-01-05,2021-01-20,0",
    ]
    assert read("date,date_reported,age", *rows).select("age_group", "date_reported", "deaths").rows() == [
        ("65-74", date(2021, 1, 9), 3),
        ("<15", date(2021, 1, 20), 1),
    ]


def weeks(counts, step=1):
    return ["week_end,deaths", *(f"{date(2021, 1, 3) + timedelta(weeks=n * step)},{c}" for n, c in enumerate(counts))]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["month,age_group,deaths", "2020-01,75+,9", "2020-01,85+,4"], r"line 3.*'85\+' overlaps the group 75\+"),
        (["month,sex,deaths", "2020-01,f,9", "2020-01,m,9", "2020-01,all,12"], "more than its total of 12"),
        (["month,cause,deaths", "2020-01,cancer,9", "2020-01,stroke,9"], "column 'cause': it splits the deaths"),
        (["month,deaths", "2020-01,9", "2020-01,8"], "line 3: conflicting duplicate of line 2"),
        (["month,deaths", "2020-01,-9"], "line 2.*negative"),
        (["month,deaths,population", "2020-01,900,1.2"], "not in thousands"),
        (["week_end,deaths", "2021-01-03,9", "2021-01-10,9", "2021-01-18,9"], "line 4.*not a Sunday"),
        (["date,deaths", "2021-01-03,9", "2021-01-10,9"], "Name it week_end or week_start"),
        (["date,date_reported", "2021-01-13,2021-01-12"], "line 2.*before the death"),
        (["date,date_reported,count", "2021-01-13,2021-01-14,5"], "name it deaths"),
        (["date,cases", "2021-01-13,5"], "not a known kind|deaths"),
        (weeks(range(30)), "running totals"),
        (weeks([1, 2, 1, 1, 3], step=2), "add a row with 0"),
    ],
)
def test_what_would_give_a_wrong_count_is_refused(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


@pytest.fixture
def take(home, tmp_path):
    def run(*lines, **options):
        path = tmp_path / "mine.csv"
        path.write_text("\n".join(lines) + "\n")
        return import_paths(home, [path], **options)

    return run


def test_each_date_in_a_file_is_a_release_and_the_file_is_parsed_once(home, take, monkeypatch):
    rows = ["2021-02-10,2021-01,5", "2021-03-10,2021-01,8", "2021-03-10,2021-02,4"]
    items = take("data_as_of,month,deaths", *rows, name="Clinic")
    assert [(item.outcome, item.as_of) for item in items] == [("stored", date(2021, n, 10)) for n in (2, 3)]
    parses, table = [], own._table
    monkeypatch.setattr(own, "_table", lambda *arguments: parses.append(1) or table(*arguments))
    shelf = Shelf(home)
    snapshots = [shelf.read(record) for record in shelf.records]
    assert [(s.part, s.frame["deaths"].to_list()) for s in snapshots] == [("clinic", [5]), ("clinic", [8, 4])]
    assert "data_as_of" not in snapshots[0].frame.columns and len(parses) == 1
    longer = take("data_as_of,month,deaths", *rows, "2021-04-10,2021-02,6", name="clinic")
    assert [item.outcome for item in longer] == ["unchanged", "unchanged", "stored"]


def test_a_list_dates_itself_and_a_table_does_not(take):
    deaths = ("date,date_reported", "2021-01-04,2021-01-09", "2021-01-05,2021-01-20")
    assert take(*deaths)[0].as_of == date(2021, 1, 20)
    assert take(*deaths, as_of=date(2021, 2, 1))[0].as_of == date(2021, 2, 1)
    assert "cannot be as of 2021-01-10" in take(*deaths, as_of=date(2021, 1, 10))[0].message
    assert "carries no release date" in take("month,deaths", "2021-01,5")[0].message


def test_datasets_share_a_home_under_their_names(home, take):
    day = date(2021, 3, 1)
    take("month,deaths", "2021-01,5", as_of=day)
    assert "--name" in take("month,deaths", "2021-01,6", as_of=day)[0].message
    take("month,deaths", "2021-01,6", as_of=day, name="other")
    assert [record.part for record in Shelf(home).records] == ["other", "own"]
    with pytest.raises(MortalityError, match="built-in panel"):
        take("month,deaths", "2021-01,6", as_of=day, name="States")
    with pytest.raises(MortalityError, match="letters, digits"):
        take("month,deaths", "2021-01,6", as_of=day, name="a'b")
