"""Each real file in another layout is read correctly, or is refused with its cause."""

from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets_tests.sources.saving import Table, parse

SAME_AS_RELEASE = {
    "weekly/2020-07-01_apinames.csv": "2020-07-01",
    "weekly/2020-12-02.json": "2020-12-02",
    "weekly/2021-03-17_excel.csv": "2021-03-17",
}

REFUSED = {
    "weekly/2020-11-25_excel_edited.csv": "no rows by sex",
    "wonder/major_cvd_month_sex_2018_2020.txt": "filtered .*Major cardiovascular diseases",
    "wonder/month_10y_1999_2018.txt": "not by sex",
    "wonder/month_single_age_2019.txt": "not by sex",
    "wonder/overdose_5y_month_early.xls": "filtered .*X40",
    "wonder/overdose_5y_month_late.xls": "filtered .*X40",
    "wonder/provisional_mmwr_week_age0_4.csv": "filtered .*leaves out ages 5",
    "wonder/provisional_year_month.csv": "not by sex or age",
    "wonder/single_race_5y_month_2021_2023.xls": "not by sex",
    "wonder/subchapter_10y_2020.txt": "not by month or sex",
    "wonder/year_sex_10y_25plus_pop_2011_2020.txt": "not by month",
}


def _covid_by_age(day):
    cell = {"state": "United States", "sex": "Male", "age group": "85 years and over"}
    return day, "covid-19 deaths", cell, "deaths", {"place_id": "USA", "sex": "male", "age": 85}


# The file's date; a column of the file and the rows to sum; a column of the result and the rows with the same sum.
READ = {
    "weekly/2022-03-30_bom.csv": (
        *(date(2022, 3, 30), "total deaths", {"sex": "Male", "age group": "85 Years and Over"}),
        *("deaths", {"sex": "male", "age_group": "85+", "cause": "all"}),
    ),
    "causes/65mz-jvh5_2020-09-03.csv": (
        *(date(2020, 9, 3), "allcause", {"agegroup": "85 years and over"}),
        *("at_least", {"cause": "all", "age_group": "85+"}),
    ),
    "covid_by_age/9bhg-hcku_2020-05-13.csv": _covid_by_age(date(2020, 5, 13)),
    "covid_by_age/9bhg-hcku_2020-12-02.csv": _covid_by_age(date(2020, 12, 2)),
    "covid_by_age/9bhg-hcku_2021-02-03.csv": _covid_by_age(date(2021, 2, 3)),
    "states/muzy-jte6_undated.csv.gz": (
        *(None, "all cause", {"jurisdiction of occurrence": "Texas"}),
        *("deaths", {"state": "Texas", "cause": "all"}),
    ),
    "states/r8kw-7aab_2020-12-04.csv.gz": (
        *(date(2020, 12, 4), "total deaths", {"state": "Texas"}),
        *("deaths", {"state": "Texas", "cause": "all"}),
    ),
    "stmf/USAstmfout.csv": (None, "total", {"sex": "f"}, "deaths", {"sex": "female"}),
    "wpp/WPP2019_Life_Table_Medium_excerpt.csv.gz": (
        *(None, "ex", {"location": "Australia", "sex": "Male", "agegrpstart": "65"}),
        *("ex", {"place_id": "AUS", "sex": "male", "age": 65}),
    ),
}


def test_every_form_is_accounted_for(data):
    forms = {path.relative_to(data / "forms").as_posix() for path in (data / "forms").rglob("*") if path.is_file()}
    assert forms == {*SAME_AS_RELEASE, *REFUSED, *READ}


@pytest.mark.parametrize("form", SAME_AS_RELEASE)
def test_a_release_in_another_form_is_the_same_release(data, tmp_path, form):
    saved = parse(tmp_path, (data / "forms" / form).read_bytes())
    clean = parse(tmp_path, (data / "us" / "weekly" / f"{SAME_AS_RELEASE[form]}.csv").read_bytes())
    assert saved.as_of == date.fromisoformat(SAME_AS_RELEASE[form])
    assert saved.frame.equals(clean.frame)


@pytest.mark.parametrize("form", REFUSED)
def test_an_unusable_form_is_refused_with_its_cause(data, tmp_path, form):
    with pytest.raises(InputError, match=REFUSED[form]):
        parse(tmp_path, (data / "forms" / form).read_bytes())


@pytest.mark.parametrize("form", READ)
def test_a_usable_form_agrees_with_a_plain_reading_of_its_cells(data, tmp_path, form):
    as_of, column, rows, result_column, result_rows = READ[form]
    table = Table.read(data / "forms" / form)
    position = [name.lower() for name in table.header].index
    cells = [row[position(column)] for row in table.rows if all(row[position(k)] == v for k, v in rows.items())]
    assert cells
    parsed = parse(tmp_path, (data / "forms" / form).read_bytes())
    assert parsed.as_of == as_of
    total = parsed.frame.filter(**result_rows).select(pl.sum(result_column)).item()
    assert total == pytest.approx(sum(float(cell.replace(",", "")) for cell in cells), rel=1e-8)
