from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.states import StateSimulation
from mortality_assets.sample.writers.states import history_text, release_table
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise
from mortality_assets.vocabulary.states import NATION, STATE_BY_FIPS, STATES

RELEASE, LAST_WEEK = date(2020, 4, 30), "04/25/2020"
SIMULATED = StateSimulation(Simulation(releases=(RELEASE,), first_week=date(2020, 4, 4), history_years=(2019,)))
REPORTED = SIMULATED.reported(RELEASE)
LIVE = release_table(REPORTED, RELEASE)
DEATHS = pl.col("Total Deaths")


def cell(state, week=LAST_WEEK):
    return (pl.col("State") == state) & (pl.col("Week Ending Date") == week)


def changed(table, where, deaths):
    return table.with_columns(
        pl.when(where).then(deaths).otherwise(DEATHS).alias("Total Deaths"),
        pl.when(~where).then("COVID-19 Deaths"),
    )


def load(path):
    (document,) = decode(path, name=path.name)
    source = recognise(document)
    return source.name, source.parse(document)


@pytest.fixture
def read(tmp_path):
    def run(content):
        path = tmp_path / "file.csv"
        path.write_text(content if isinstance(content, str) else content.write_csv())
        return load(path)

    return run


def test_new_york_city_joins_new_york_and_puerto_rico_is_left_out(read):
    island = LIVE.filter(State="Ohio").with_columns(State=pl.lit("Puerto Rico"))
    name, parsed = read(pl.concat([LIVE, island]))
    assert (name, parsed.as_of) == ("r8kw-7aab", RELEASE)
    assert set(parsed.frame["state"]) == {NATION, *STATES}
    assert parsed.frame.filter(state="New York", cause="all")["deaths"].equals(REPORTED.filter(state="New York")["all"])


def test_a_hidden_count_stays_hidden_in_new_yorks_sum(read):
    _, parsed = read(changed(LIVE, cell("New York City"), None))
    assert parsed.frame.filter(state="New York", cause="all")["deaths"].is_null().to_list() == [False] * 3 + [True]


def test_api_names_and_rows_for_other_periods_give_the_same_data(read):
    iso = pl.col("Data as of", "Week Ending Date").str.to_date("%m/%d/%Y").dt.strftime("%Y-%m-%dT00:00:00.000")
    months = LIVE.head(2).with_columns(pl.lit(None, pl.String).alias("Week Ending Date"), Group=pl.lit("By Month"))
    api = pl.concat([months, LIVE]).with_columns(iso).reverse()
    api.columns = [
        *("data_as_of", "group", "week_ending_date", "state"),
        *("covid_19_deaths", "total_deaths", "percent_of_expected_deaths"),
    ]
    assert read(api)[1].frame.equals(read(LIVE)[1].frame)


@pytest.mark.parametrize(
    "columns",
    [
        (
            *("Data As Of", "Week Ending Date", "Jurisdiction of Occurrence"),
            *("COVID-19 (U071, Multiple Cause of Death)", "All Cause"),
        ),
        (
            *("data_as_of", "week_ending_date", "jurisdiction_of_occurrence"),
            *("covid_19_u071_multiple_cause_of_death", "all_cause"),
        ),
    ],
)
def test_the_dataset_by_cause_gives_the_same_data(read, columns):
    table = LIVE.drop("Group", "Percent of Expected Deaths")
    table.columns = columns
    name, parsed = read(table)
    assert name == "muzy-jte6"
    assert parsed.frame.equals(read(LIVE)[1].frame)


def test_an_absent_row_is_zero_only_if_the_national_total_agrees(read):
    without = LIVE.filter(~cell("Texas"))
    with pytest.raises(InputError, match="no row for Texas in the week ending 2020-04-25"):
        read(without)
    _, parsed = read(changed(without, cell(NATION), DEATHS - LIVE.filter(cell("Texas"))["Total Deaths"][0]))
    assert parsed.frame.filter(state="Texas", week_end=date(2020, 4, 25))["deaths"].to_list() == [0, 0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LIVE.head(100), "no rows for .* other jurisdictions: it is truncated"),
        (LIVE.filter(pl.col("State") != "New York City"), "no rows for New York City"),
        (LIVE.filter(pl.col("Week Ending Date") != "04/11/2020"), "week ending 2020-04-11"),
        (LIVE.filter(pl.col("Week Ending Date") == "04/04/2020"), "truncated: its last week ends on 2020-04-04"),
        (LIVE.with_columns(pl.col("State").replace("Ohio", "OH")), "column 'State': 'OH' cannot be used"),
        (LIVE.with_columns(Group=pl.lit("By Month")), "no rows by week"),
        (LIVE.with_columns(pl.lit(0).alias("Total Deaths")), "more than the deaths from all causes"),
        (pl.concat([LIVE, LIVE.head(1).with_columns(DEATHS + 1)]), "conflicting duplicate of line 2"),
    ],
)
def test_a_damaged_release_is_refused(read, table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_history_is_read_by_fips_code_and_without_a_partial_month(read):
    text = history_text(SIMULATED.monthly_history)
    assert read(text)[1].frame.drop("provisional").equals(SIMULATED.monthly_history)
    live = text.replace("Underlying Cause", "Provisional Mortality")
    _, parsed = read(live.replace("Dec., 2019", "Dec., 2019 (provisional and partial)"))
    assert parsed.part == "provisional 2019-01 to 2019-11"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (history_text(SIMULATED.monthly_history.filter(pl.col("state") != "Iowa")), "no row for 2019/01, Iowa"),
        (history_text(SIMULATED.monthly_history).replace('"Title:', '"Gender: Male"\n"Title:'), "filtered"),
        (history_text(SIMULATED.monthly_history.with_columns(deaths=pl.lit("Suppressed"))), "hides a count"),
    ],
    ids=["state", "filter", "suppressed"],
)
def test_partial_history_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_population_is_each_states_total_row(read):
    totals = pl.DataFrame({"STATE": [0, *STATE_BY_FIPS]}).with_columns(SEX=0, AGE=999, POPEST2024_CIV=1000)
    detail = pl.concat([totals.with_columns(SEX=1, POPEST2024_CIV=490), totals.with_columns(AGE=3, POPEST2024_CIV=9)])
    _, parsed = read(pl.concat([detail, totals]))
    assert parsed.as_of == date(2025, 7, 1)
    assert parsed.frame.rows() == [(state, 2024, 1000, None) for state in STATES]
    with pytest.raises(InputError, match=r"no total row .* for Wyoming"):
        read(pl.concat([detail, totals.head(-1)]))


def test_older_real_layouts(data):
    _, early = load(data / "forms/states/r8kw-7aab_2020-12-04.csv.gz")
    assert early.as_of == date(2020, 12, 4)
    assert early.frame.filter(state="Connecticut", cause="all")["deaths"][-1] is None
    _, undated = load(data / "forms/states/muzy-jte6_undated.csv.gz")
    assert undated.as_of is None
    assert undated.frame.filter(state="Connecticut", cause="all")["deaths"][-1] == 0
