from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.sample.weekly_history import weekly_history, write_wonder_export
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise
from mortality_assets.sources.wonder.weekly_history import WONDER_WEEKLY_HISTORY

VISAS = "month,immigrant_visas\n2019-11,10\n2019-12,0\n2020-01,30\n"
SHARES = "sex,age_group,immigrants\nF,Under 15,10\nF,15-74,30\nF,75+,10\nM,0-64,45\nM,65 years and over,5\n"
STMF = (
    "CountryCode,Year,Week,Sex,0-14,15-64,65-74,75-84,85+,Total,0-14,15-64,65-74,75-84,85+,Total\n"
    "USA,2015,53,m,1.5,20,30,40,50,141.5,0.1,0.1,0.1,0.1,0.1,0.1\n"
    "USA,2015,53,f,1,2,3,4,5,15,0.1,0.1,0.1,0.1,0.1,0.1\n"
    "USA,2015,53,b,2.5,22,33,44,55,156.5,0.1,0.1,0.1,0.1,0.1,0.1\n"
)


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "input.csv").write_text(text)
        (document,) = decode(tmp_path / "input.csv")
        return recognise(document).parse(document).frame

    return run


@pytest.fixture(scope="module")
def history(simulation):
    return weekly_history(simulation, 2019).head(22 * 6)


@pytest.fixture
def export(history, tmp_path):
    return write_wonder_export(history, tmp_path / "export.txt").read_text()


def test_visas(read):
    assert read(VISAS).rows() == [(date(2019, 11, 1), 10), (date(2019, 12, 1), 0), (date(2020, 1, 1), 30)]


def test_shares_as_counts_or_percentages(read):
    expected = [("female", 0, 0.1), ("female", 15, 0.3), ("female", 75, 0.1), ("male", 0, 0.45), ("male", 65, 0.05)]
    assert read(SHARES).rows() == read(SHARES.replace("immigrants", "share")).rows() == expected


def test_stmf_gives_deaths_and_not_rates_in_either_layout(read):
    cells = read(STMF)
    assert cells["period_end"].unique().to_list() == [date(2016, 1, 2)]
    assert dict(cells.filter(sex="male").select("age_group", "deaths").rows())["<15"] == 1.5
    assert cells["deaths"].sum() == 156.5
    bands = ("0_14", "15_64", "65_74", "75_84", "85p", "Total")
    header = ",".join(["CountryCode,Year,Week,Sex", *(kind + band for kind in "DR" for band in bands)])
    rows = STMF.partition("\n")[2]
    assert read(f"#Comment\n{header}\n{rows.replace('USA', 'AUT')}{rows}").filter(place="USA").equals(cells)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (VISAS, "2019-12,0\n", "", "no row for 2019-12"),
        (VISAS, ",30", ",", "line 4, column 'immigrant_visas': a blank cell"),
        (VISAS, ",30", ",-30", "negative"),
        (VISAS, "2020-01", "2019-12", "conflicting duplicate"),
        (VISAS, "2020-01", "Total", "line 4, column 'month'"),
        (SHARES, "15-74", "10-74", "female ages 10-74 overlap"),
        (SHARES, "15-74", "20-74", "no row for female, age 15"),
        (SHARES, "F,75+,10\n", "", "no row for female, age 75"),
        (SHARES, "immigrants\nF,Under 15,10", "share\nF,Under 15,60", "sum to 150"),
        (STMF, "2015", "2014", "line 2, column 'Week': '53' is not an ISO week"),
        (STMF, "f,1,2,3,4,5,15", "f,1,2,3,4,500,15", "line 3, column 'Total'.*not the sum"),
        (STMF, "f,1,2,3,4,5,15", "f,.1,.1,.1,.1,.1,.1", "hold rates"),
        (STMF, "53,f", "52,f", "no row for sex female in week 53"),
    ],
)
def test_bad_files_are_refused(read, text, old, new, message):
    with pytest.raises(InputError, match=message):
        read(text.replace(old, new))


def test_a_weekly_export_loses_only_the_weeks_that_may_be_cut(read, history, export):
    unknown = "\tUnknown\t2019/99\tMale\tM\t< 1 year\t1\tSuppressed\n"
    cells = read(export.replace('"---"', f'{unknown}"---"', 1))
    whole = history.filter(pl.col("week_end") > date(2019, 1, 5))
    assert cells.equals(whole.sort("week_end", "sex", "age_group"))


def test_only_a_final_export_is_a_history(export, tmp_path):
    for dataset, final in (("Multiple Cause of Death", True), ("Provisional Mortality Statistics", False)):
        (tmp_path / "a.txt").write_text(export.replace("Multiple Cause of Death", dataset))
        (document,) = decode(tmp_path / "a.txt")
        assert (recognise(document) is WONDER_WEEKLY_HISTORY) is final


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda line: line.replace('"Title:', '"States: Ohio (39)"\n"Title:'), r"filtered \(States: Ohio"),
        (lambda line: "" if "\t85+\t" in line else line, "no rows that start at age 85"),
        (lambda line: "" if "\t5-14\t" in line else line, "no rows that start at age 5"),
        (lambda line: "" if "2019/03\tMale" in line else line, "week ending 2019-01-19, male"),
        (lambda line: line.rpartition("\t")[0] + "\tSuppressed" if "2019/03" in line else line, "hides a count"),
        (lambda line: line.replace("2019/03", "2019/53"), "'2019/53' cannot be used"),
    ],
)
def test_bad_weekly_exports_are_refused(read, export, change, message):
    with pytest.raises(InputError, match=message):
        read("\n".join(map(change, export.splitlines())))
