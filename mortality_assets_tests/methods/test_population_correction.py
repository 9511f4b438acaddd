from datetime import date

import polars as pl
import pytest
from pydantic import ValidationError

from mortality_assets.errors import MissingInput
from mortality_assets.methods.excess import migration
from mortality_assets.methods.excess import population_correction as correction
from mortality_assets.methods.excess import population_scenario as scenario
from mortality_assets.methods.regrouping import regroup
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.population_correction import CorrectionSettings, MigrationSettings, ScenarioSettings
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.sexes import SEXES

WEEKS = correction.week_range(date(2020, 2, 8), date(2020, 4, 18))["week_end"]
SERIES = {"completion": "published", "baseline": "trend_5y", "sex": "male", "age_group": "85+"}


def weeks(**columns):
    frame = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.Float64))
    return frame.with_columns(WEEKS.head(frame.height), **{name: pl.lit(value) for name, value in SERIES.items()})


def test_equation_1_by_hand():
    # Week 2: 1,000 - 40 - 10 = 950, and 950 x 20 / 1,000 = 19.
    # Week 3: 2,000 - (40 - 5) - (10 + 55) = 1,900, and 1,900 x 10 / 2,000 = 9.5. Its own losses do not count yet.
    men = weeks(
        population=[1000, 1000, 2000], expected=[10, 20, 10], excess=[40, -5, 99], migration_shortfall=[10, 55, 99]
    )
    women = men.with_columns(sex=pl.lit("female"), excess=0.0, migration_shortfall=-100.0)
    corrected = correction.equation_1(pl.concat([men, women]).reverse())
    columns = ("corrected_population", "corrected_expected")
    assert corrected.filter(sex="male").select(columns).rows() == [(1000, 10), (950, 19), (1900, 9.5)]
    assert corrected.filter(sex="female").select(columns).rows() == [(1000, 10), (1100, 22), (2200, 11)]


def test_a_hidden_count_leaves_every_later_week_unknown():
    cells = weeks(population=[100] * 4, expected=[1] * 4, excess=[5, None, 5, 5], migration_shortfall=[None] * 4)
    corrected = correction.equation_1(cells)
    assert corrected["corrected_population"].to_list() == [100, 95, None, None]
    notes = correction.caveats(corrected, CorrectionSettings())
    assert "deaths alone" in notes[0]
    assert "null from the week ending 2020-02-22" in notes[1]


def test_a_group_that_lacks_a_part_has_no_sum():
    cells = pl.DataFrame({"sex": "male", "age_group": AGE_GROUPS, "deaths": [None, *[1] * 10]})
    sums = regroup(cells.filter(pl.col("age_group") != "35-44"), (0, 25, 45), [], "deaths")
    assert dict(sums.select("age_group", "deaths").rows()) == {"<25": None, "25-44": None, "45+": 5}


def test_table_1_follows_from_its_own_columns():
    # Faust and others (2021), Table 1, weeks 6 to 16 of 2020.
    population = [329_525_873 + 40_198.4 * week for week in range(11)]
    table = weeks(
        population=population,
        expected=[59403, 58895, 58199, 57708, 58422, 57858, 57296, 56723, 56865, 56261, 55303],
        excess=[-34, -112, 667, 1566, 1221, 779, 1875, 6249, 15370, 22759, 21396],
        migration_shortfall=[-737] * 4 + [3309] * 4 + [9263] * 3,
    )
    printed = [525_873, 566_842, 607_153, 646_684, 685_317, 720_249, 759_668, 794_683, 825_323, 840_888, 849_065]
    found = correction.equation_1(table)["corrected_population"] - 329_000_000
    assert found.to_list() == pytest.approx(printed, abs=3000)


def test_the_correction_refuses_a_sum_that_would_be_short_or_counted_twice():
    deaths = WEEKS.to_frame()
    with pytest.raises(MissingInput, match="covers only 2020-02-15 to"):
        correction.correction_weeks(deaths.tail(-1), BaselineSettings(), CorrectionSettings())
    with pytest.raises(MissingInput, match="already reflect the losses"):
        correction.correction_weeks(deaths, BaselineSettings(last_year=2020), CorrectionSettings())


def people(year, each):
    return pl.DataFrame(
        [(year, sex, age, each) for sex in SEXES for age in range(101)],
        orient="row",
        schema=["year", "sex", "age", "population"],
    )


def test_weekly_population_lies_on_the_trend_of_mid_year_estimates():
    known = pl.concat(people(year, 1000 + 100 * (year - 2019)) for year in range(2015, 2020))
    wanted = pl.DataFrame({"week_end": [date(2020, 7, 4), date(2021, 1, 2)]})
    infants = correction.weekly_population(known, wanted, BaselineSettings()).filter(sex="male", age_group="<1")
    assert infants.sort("week_end")["population"].to_list() == pytest.approx([1100, 1150], abs=0.2)


VISAS = pl.DataFrame(
    {"month": pl.date_range(date(2019, 1, 1), date(2020, 3, 1), "1mo", eager=True), "visas": [900] * 13 + [1016, 280]}
)


def shortfalls(**settings):
    weekly = migration.weekly_visas(VISAS, WEEKS.head(9).to_frame(), MigrationSettings(**settings))
    return (weekly["usual"] - weekly["issued"]).to_list()


def test_a_month_reaches_its_weeks_by_quarters_or_by_days():
    assert shortfalls() == [-116 / 4] * 4 + [620 / 4] * 4 + [None]
    assert shortfalls(split="by_day") == pytest.approx([-116 * 7 / 29] * 4 + [620 * 7 / 31] * 4 + [None])
    with pytest.raises(MissingInput, match="3 of the 12 months of 2020"):
        shortfalls(reference_year=2020)


def test_shares_follow_the_bands_and_within_a_band_the_population():
    bands = pl.DataFrame(
        {
            "sex": ["female", "female", "male"],
            "first_age": pl.Series([0, 75, 0], dtype=pl.Int64),
            "share": [0.3, 0.26, 0.44],
        }
    )
    shares = {row[:2]: row[2] for row in migration.cell_shares(bands, people(2019, 5), MigrationSettings()).rows()}
    assert sum(shares.values()) == pytest.approx(1)
    assert [shares["female", ages] for ages in ("5-14", "75-84", "85+")] == pytest.approx([0.04, 0.10, 0.16])
    plain = migration.cell_shares(None, people(2018, 5), MigrationSettings())
    assert plain.filter(sex="male", age_group="5-14")["share"].item() == pytest.approx(10 / 202)


SCENARIO = {"excess_first_week": WEEKS[1], "excess_last_week": WEEKS[2], "until": WEEKS[5], "horizon": WEEKS[7]}
OBSERVED = weeks(
    population=[1000] * 5,
    expected=[10] * 5,
    actual=[11, 20, 40, 19, 999],
    migration_shortfall=[1] * 5,
    lag=[7, 6, 5, 4, 3],
)


def test_the_scenario_by_hand():
    # Four settled weeks lose 1 + 10 + 30 + 9 to deaths and 4 to migration. Two more lose (10 + 30) / 2 + 70% of 10.
    settings = ScenarioSettings(**SCENARIO)
    ahead = scenario.projected_weeks(OBSERVED, settings)
    cells = ahead.join(OBSERVED.head(1).select("baseline", "sex", "age_group", "population", "expected"), how="cross")
    cells = cells.with_columns(usual=10).with_columns(migration_shortfall=scenario.visas_lost(settings)).drop("usual")
    projected = scenario.project(OBSERVED, cells, settings)
    assert projected["week_end"].to_list() == WEEKS[4:8].to_list()
    assert projected["corrected_population"].to_list() == [946, 919, 892, 892]
    assert projected["assumed_excess"].to_list() == [20, 20, 0, 0]


@pytest.mark.parametrize(
    ("newest", "expected"),
    [
        (date(2021, 1, 30), (date(2020, 12, 5), date(2020, 12, 26), date(2021, 5, 1), date(2022, 1, 1))),
        (date(2026, 12, 19), (date(2026, 10, 10), date(2026, 10, 31), date(2027, 3, 6), date(2027, 11, 6))),
    ],
)
def test_the_dates_follow_the_release_and_are_the_papers_for_its_own(newest, expected):
    ends = pl.date_range(date(2020, 2, 8), newest, "1w", eager=True).to_frame("week_end")
    observed = ends.with_columns(lag=(newest - pl.col("week_end")).dt.total_days() // 7)
    assert scenario.dates(observed, ScenarioSettings()) == expected


def test_where_the_scenario_starts():
    def start(**changes):
        return scenario.projected_weeks(OBSERVED, ScenarioSettings(**SCENARIO | changes))["week_end"][0]

    assert start(min_lag=99) == start(last_observed_week=WEEKS[2]) == WEEKS[3]
    with pytest.raises(MissingInput, match="does not cover"):
        start(excess_last_week=WEEKS[5])
    with pytest.raises(MissingInput, match="has passed"):
        start(until=WEEKS[3], horizon=WEEKS[3])
    with pytest.raises(ValidationError, match="in that order"):
        start(horizon=WEEKS[4])
