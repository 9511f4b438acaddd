from dataclasses import replace
from datetime import date

import pytest

from mortality_assets.errors import InputError
from mortality_assets.sources.wonder.export import read_export
from mortality_assets_tests.sources.saving import Table, document_of, parse, workbook

GROUPS = ["1", "1-4", *(f"{age}-{age + 9}" for age in range(5, 85, 10)), "85+"]
CODE = "Ten-Year Age Groups Code"


def export(*parameters, ages="Ten-Year Age Groups", codes=GROUPS, dataset="Underlying Cause of Death, 1999-2020"):
    """Two months with ten deaths in each cell, and a total row."""
    header = ["Notes", "Month", "Month Code", "Sex", "Sex Code", ages, f"{ages} Code", "Deaths"]
    rows = [
        ["", label, month, sex, sex[0], "< 1 year" if n == 0 else f"{code} years", code, "10"]
        for label, month in (("Jan., 2019", "2019/01"), ("Feb., 2019 (provisional and partial)", "2019/02"))
        for sex in ("Female", "Male")
        for n, code in enumerate(codes)
    ]
    footer = ["---", f"Dataset: {dataset}", "Query Parameters:", *parameters, f"Group By: Month; Sex; {ages}", "---"]
    footer.append("Query Date: Apr 11, 2023 2:49:46 PM")
    return Table(header, [*rows, ["Total", *[""] * 6, str(10 * len(rows))]], [[line] for line in footer])


def test_the_sample_history_is_read_as_it_was_simulated(tmp_path, sample, simulation):
    frame = parse(tmp_path, (sample / "history" / "simulated_history.txt").read_bytes()).frame
    assert sorted(frame.drop("provisional").rows()) == sorted(simulation.monthly_history.rows())


def test_totals_go_and_harmless_parameters_pass(tmp_path):
    text = export("Title: Mine", "Year/Month: 2019", "Ten-Year Age Groups: < 1 year; 1-4", "years").text("\t")
    parsed = parse(tmp_path, text)
    assert (parsed.frame["deaths"].sum(), parsed.part) == (440, "2019-01 to 2019-02")
    assert read_export(document_of(tmp_path, text)).query_date == date(2023, 4, 11)


def test_age_code_one_is_age_one_in_a_single_year_export(tmp_path):
    frame = parse(tmp_path, export(ages="Single-Year Ages", codes=[*map(str, range(101)), "NS"]).text("\t")).frame
    deaths = dict(frame.filter(sex="male", month=date(2019, 1, 1)).select("age_group", "deaths").rows())
    assert [deaths[group] for group in ("<1", "1-4", "85+", "not stated")] == [10, 40, 160, 10]


def test_codes_that_excel_made_into_dates_are_recovered(tmp_path):
    mangled = {"1-4": "4-Jan", "5-14": "May-14", "2019/01": "Jan-19", "2019/02": "Feb-19"}
    saved = export().cells(lambda _, cell: mangled.get(cell, cell))
    assert parse(tmp_path, saved.text()).frame.equals(parse(tmp_path, export().text()).frame)


@pytest.mark.parametrize("save", [Table.text, lambda table: workbook({"Data": table.grid()})], ids=["csv", "xlsx"])
def test_a_column_filled_down_beside_the_footer_is_no_part_of_it(tmp_path, save):
    table = export().each_row(lambda row: [*row, "Mine"])
    table = replace(table, footer=[[*row, *[""] * 7, "0"] for row in table.footer])
    assert parse(tmp_path, save(table)).frame.equals(parse(tmp_path, export().text()).frame)


@pytest.mark.parametrize(("through", "last"), [("February 23", "01"), ("February 28", "02")])
def test_a_month_is_kept_if_it_ended_by_the_footers_date_though_it_is_called_partial(tmp_path, through, last):
    text = export(dataset="Provisional Mortality Statistics, 2018 through Last Week").text()
    parsed = parse(tmp_path, f'{text}"1. Deaths occurring through {through}, 2019 as of March 03, 2019."\n')
    assert parsed.part == f"provisional 2019-01 to 2019-{last}"


FAULTS = {
    r"filtered \(Hispanic Origin: Hispanic or Latino\)": export("Hispanic Origin: Hispanic or Latino"),
    r"filtered \(States: Ohio": export("States: Ohio (39)"),
    r"filtered \(Weekday": export("Year/Month: 2019", "Weekday: Monday"),
    r"filtered \(Cause \(new\) list": export("Title: Mine", "Cause (new) list: Falls"),
    r"lost its footer": replace(export(), footer=[]),
    r"grouped by Sex, but that Code column is missing": export().without("Sex Code"),
    r"no column 'deaths'": export().without("Deaths"),
    r"no rows for sex female": export("Sex: Male").where(lambda row: row["Sex"] != "Female"),
    r"no rows for ages <1": export().where(lambda row: row[CODE] != "1"),
    r"no rows for age 100": export(ages="Single-Year Ages", codes=list(map(str, range(100)))),
    r"no row for 2019/01, female, ages <1": replace(export(), rows=export().rows[1:]),
    r"'Suppressed' hides a count": export().with_cell(3, "Deaths", "Suppressed"),
    r"data below the '---'": replace(export(), footer=[*export().footer, *export().grid()]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_an_export_that_is_no_total_is_refused_with_the_reason(tmp_path, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, FAULTS[message].text("\t"))
