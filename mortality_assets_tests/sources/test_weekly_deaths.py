from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mortality_assets.errors import InputError
from mortality_assets_tests.sources.saving import Table, parse


@pytest.fixture(scope="module")
def release(sample, simulation):
    return Table.read(sample / "weekly" / f"simulated_{simulation.releases[0]}.csv")


def test_a_release_is_read_as_it_was_simulated(tmp_path, release, simulation):
    parsed = parse(tmp_path, release.text())
    detail = parsed.frame.filter(pl.col("sex") != "all", pl.col("age_group") != "all").pivot("cause", values="deaths")
    assert parsed.as_of == simulation.releases[0]
    expected = simulation.reported(parsed.as_of).select(detail.columns)
    assert_frame_equal(detail, expected, check_row_order=False, check_dtypes=False)


def test_repeated_rows_and_their_order_change_nothing(tmp_path, release):
    shuffled = replace(release, rows=[*release.rows[::-1], *release.rows[:50]])
    assert parse(tmp_path, shuffled.text()).frame.equals(parse(tmp_path, release.text()).frame)


def weeks(table):
    return list(dict.fromkeys(row[3] for row in table.rows))


FAULTS = {
    r"truncated or was filtered: it has no row for the week ending": lambda t: replace(t, rows=t.rows[:-5]),
    r"truncated or misdated: its last week": lambda t: t.where(lambda row: row["End Week"] != weeks(t)[-1]),
    r"no row for .* \(22 missing": lambda t: t.where(lambda row: row["End Week"] != weeks(t)[3]),
    r"no rows for sex female": lambda t: t.where(lambda row: row["Sex"] != "Female"),
    r"no rows by sex and age, only totals": lambda t: t.where(lambda row: row["Sex"] == "All Sex"),
    r"no rows for age group 85\+": lambda t: t.where(lambda row: not row["Age Group"].startswith("85")),
    r"conflicting duplicate of line 2": lambda t: replace(t, rows=[*t.rows, [*t.rows[0][:6], "99999", "0"]]),
    r"line 7, column 'Total Deaths': '-3' is negative": lambda t: t.with_cell(5, "Total Deaths", "-3"),
    r"a blank cell is not a number": lambda t: t.with_cell(5, "COVID-19 Deaths", ""),
    r"more than the deaths from all causes": lambda t: t.with_cell(5, "COVID-19 Deaths", "999999"),
    r"ends after its release": lambda t: t.with_cell(5, "End Week", "12/30/2023"),
    r"is not a Saturday": lambda t: t.with_cell(5, "End Week", "02/14/2020"),
    r"one file, one release": lambda t: t.with_cell(5, "Data as of", "12/30/2023"),
    r"'Ohio' is not one of": lambda t: t.with_cell(5, "State", "Ohio"),
    r"'0-17 years' cannot be used": lambda t: t.with_cell(5, "Age Group", "0-17 years"),
    r"no column 'total_deaths'": lambda t: t.without("Total Deaths"),
    r"a header but no rows": lambda t: replace(t, rows=[]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_release_is_refused_by_name(tmp_path, release, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, FAULTS[message](release).text())
