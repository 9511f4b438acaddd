"""Footers of any age, filters that leave out nothing, and months that WONDER calls partial."""

from dataclasses import replace
from datetime import date

import pytest

from mortality_assets.errors import InputError
from mortality_assets.vocabulary.states import NATION, STATE_BY_FIPS
from mortality_assets_tests.sources.beyond_sample import by_week_and_state
from mortality_assets_tests.sources.saving import Table, parse
from mortality_assets_tests.sources.wonder.test_history import export

FINAL, PROVISIONAL = "Underlying Cause of Death, 1999-2020", "Provisional Mortality Statistics"
AGES = ["< 1 year", "1-4 years", *(f"{age}-{age + 9} years" for age in range(5, 85, 10)), "85+ years"]
EVERY_CAUSE = "UCD - ICD-10 Codes: A00-R99 (Diseases); U00-U99 (Codes for special purposes); V01-Y89 (External causes)"
OVERDOSE = [f"Drug poisonings (overdose) ({codes})" for codes in ("X40-X44", "X60-X64", "X85", "Y10-Y14")]


def by_state(*parameters, dataset=FINAL, through=None):
    """January and February of 2025, both called partial."""
    header = ["Notes", "Month", "Month Code", "State", "State Code", "Deaths"]
    rows = [
        ["", f"{month} (provisional and partial)", month, state, code, 100]
        for month in ("2025/01", "2025/02")
        for code, state in STATE_BY_FIPS.items()
    ]
    footer = ["---", f"Dataset: {dataset}", "Query Parameters:", *parameters, "Group By: Month; State", "---"]
    footer.append(f"Deaths occurring through {through} as of March 09, 2025." if through else "Query Date: Mar 9, 2025")
    return Table(header, rows, [[line] for line in footer])


def one_cause(*parameters):
    footer = ["---", f"Dataset: {FINAL}", "Query Parameters:", *parameters, "Group By: Month", "---"]
    rows = [["", "Jan., 2020", "2020/01", 6000]]
    return Table(["Notes", "Month", "Month Code", "Deaths"], rows, [[line] for line in footer]).text("\t")


def test_a_footer_of_2018_lists_every_filter_and_parts_with_commas(tmp_path):
    old = export("Title:", "Autopsy: All", "ICD-10 Codes: All", "States: All").text("\t").replace("; ", ", ")
    assert parse(tmp_path, old).frame.equals(parse(tmp_path, export().text()).frame)


@pytest.mark.parametrize(
    "parameter",
    [
        f"Ten-Year Age Groups: {'; '.join(AGES)}",
        f"Ten-Year Age Groups: {', '.join(AGES)}, Not Stated",
        f"Single-Year Ages: < 1 year; 1 year; {'; '.join(f'{age} years' for age in range(2, 100))}; 100+ years",
        "Gender: Female; Male",
        "Autopsy: No; Yes; Unknown",
        "Hispanic Origin: Hispanic or Latino; Not Hispanic or Latino; Not Stated",
        "Census Regions: Census Region 1: Northeast (CENS-R1); Census Region 2: Midwest (CENS-R2); "
        "Census Region 3: South (CENS-R3); Census Region 4: West (CENS-R4)",
        EVERY_CAUSE,
    ],
)
def test_a_filter_that_leaves_out_nothing_or_only_unstated_ages_is_no_filter(tmp_path, parameter):
    assert parse(tmp_path, by_state(parameter).text("\t")).frame["deaths"].sum() == 10_200


def test_every_state_is_the_nation(tmp_path):
    states = [f"{state} ({code:02d})" for code, state in STATE_BY_FIPS.items()]
    assert parse(tmp_path, export(f"States: {'; '.join(states)}").text("\t")).frame["deaths"].sum() == 440
    with pytest.raises(InputError, match="States leaves out Wyoming"):
        parse(tmp_path, export(f"States: {'; '.join(states[:-1])}").text("\t"))


@pytest.mark.parametrize(
    ("parameter", "dataset", "message"),
    [
        (f"Ten-Year Age Groups: {'; '.join(AGES[:-1])}", FINAL, r"leaves out ages 85\+"),
        (f"Ten-Year Age Groups: {'; '.join(AGES[:3] + AGES[4:])}", FINAL, "leaves out ages 15-24"),
        ("Hispanic Origin: Hispanic or Latino; Not Hispanic or Latino", FINAL, "leaves out Not Stated"),
        ("Drug/Alcohol Induced Causes: All other non-drug and non-alcohol causes", FINAL, "All other non-drug"),
        (EVERY_CAUSE, PROVISIONAL, "leaves out 999--999"),
    ],
)
def test_a_refusal_shows_what_the_filter_leaves_out(tmp_path, parameter, dataset, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, by_state(parameter, dataset=dataset).text("\t"))


@pytest.mark.parametrize(
    ("parameter", "cause"),
    [
        (f"UCD - Drug/Alcohol Induced Causes: {'; '.join(OVERDOSE)}", "overdose"),
        (f"Drug/Alcohol Induced Causes: {', '.join(OVERDOSE)}", "overdose"),
        ("Injury Intent: Suicide", "suicide"),
        ("ICD-10 113 Cause List: #Nephritis, nephrotic syndrome (N00-N07,N17-N19,N25-N27)", "kidney_disease"),
    ],
)
def test_a_cause_is_known_by_its_codes_in_any_list(tmp_path, parameter, cause):
    assert parse(tmp_path, one_cause(parameter)).frame.select("cause", "at_least").rows() == [(cause, 6000)]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ([f"ICD-10 Codes: {'; '.join(OVERDOSE[:3])}; X45 (Alcohol)"], "overdose.*also has X45, and lacks Y10-Y14"),
        ([f"MCD - Drug/Alcohol Induced Causes: {'; '.join(OVERDOSE)}"], r"filtered \(MCD"),
        (["Injury Intent: Suicide", "Gender: Male"], r"filtered \(Gender: Male\)\."),
    ],
)
def test_a_refused_cause_names_the_codes_or_the_filter_at_fault(tmp_path, parameters, message):
    with pytest.raises(InputError, match=message):
        parse(tmp_path, one_cause(*parameters))


@pytest.mark.parametrize(("through", "last"), [("March 01, 2025", 2), ("February 22, 2025", 1), (None, 1)])
def test_partial_months_are_cut_at_the_footers_date(tmp_path, through, last):
    frame = parse(tmp_path, by_state(dataset=PROVISIONAL, through=through).text("\t")).frame
    assert (frame["month"].max(), frame["provisional"].all()) == (date(2025, last, 1), True)


def test_a_partial_month_that_still_hides_a_count_is_left_out(tmp_path):
    table = by_state(dataset=PROVISIONAL, through="March 01, 2025").with_cell(-1, "Deaths", "Suppressed")
    assert parse(tmp_path, table.text("\t")).part == "provisional 2025-01 to 2025-01"


def test_an_export_without_an_ended_month_says_so(tmp_path):
    with pytest.raises(InputError, match="its data end on 2025-01-25"):
        parse(tmp_path, by_state(dataset=PROVISIONAL, through="January 25, 2025").text("\t"))


def test_weeks_by_state_also_give_the_nation(tmp_path):
    table = by_week_and_state("MCD - ICD-10 113 Cause List: #COVID-19 (U07.1)")
    parsed = parse(tmp_path, table.text("\t"))
    assert (parsed.as_of, parsed.part, parsed.frame.height) == (date(2021, 2, 7), "covid, by state", 104)
    assert parsed.frame.filter(state=NATION).rows() == [(NATION, date(2021, 1, day), "covid", 5100) for day in (23, 30)]
    with pytest.raises(InputError, match="no row for Alabama in the week ending 2021-01-23"):
        parse(tmp_path, replace(by_week_and_state(), rows=table.rows[1:]).text("\t"))
