from datetime import date

import numpy as np
import polars as pl
import pytest

from mortality_assets.methods.life import table, us_states
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.state_population import STATE_POPULATION
from mortality_assets.vocabulary.states import STATE_BY_FIPS, STATES

SETTINGS = LifeTableSettings()
RATES = np.tile(np.geomspace(0.001, 0.1, table.AGES), 2)
NATION = table.cells(pl.DataFrame({"place_id": ["USA"]}), population=[np.full(22, 5200.0)], mx=[RATES])
NO_MONTHS = pl.DataFrame(schema={"month": pl.Date, "state": pl.String, "deaths": pl.Int64})


def census(tmp_path, keep=True):
    """Ten people of each sex and age in each state, but for twice as many men of 85 and over in Florida."""
    ages = pl.DataFrame({"STATE": list(STATE_BY_FIPS)})
    for column, values in (("SEX", [1, 2]), ("AGE", range(86))):
        ages = ages.join(pl.DataFrame({column: values}), how="cross")
    ages = ages.with_columns(POPEST2019_CIV=pl.when(STATE=12, SEX=1, AGE=85).then(20).otherwise(10))
    totals = ages.group_by("STATE").agg(SEX=0, AGE=999, POPEST2019_CIV=pl.sum("POPEST2019_CIV"))
    pl.concat([ages.filter(keep), totals], how="vertical_relaxed").write_csv(tmp_path / "sc-est2019-agesex-civ.csv")
    (document,) = decode(tmp_path / "sc-est2019-agesex-civ.csv")
    return STATE_POPULATION.parse(document).frame


def test_the_states_share_the_nations_people_by_sex_and_age(tmp_path):
    people = us_states.people([census(tmp_path)], NATION, SETTINGS)
    assert people["population"].sum() == pytest.approx(NATION["population"].sum())
    oldest = people.filter(place_id="US12", age=85)
    assert dict(oldest.select("sex", "population").rows()) == pytest.approx({"male": 200, "female": 5200 / 51})


def test_a_census_file_that_lacks_an_age_gives_no_people(tmp_path):
    assert us_states.people([census(tmp_path, pl.col("AGE") != 40)], NATION, SETTINGS).is_empty()


def test_each_states_rates_give_its_share_of_the_deaths(tmp_path):
    weeks = pl.DataFrame({"state": STATES, "cause": "all", "week_end": date(2020, 2, 1), "deaths": 100})
    first_wave = weeks.with_columns(week_end=date(2020, 4, 11), deaths=pl.int_range(51) * 1000)
    shares = us_states.death_shares(
        NO_MONTHS, pl.concat([weeks, first_wave], how="vertical_relaxed"), {"Texas": 2.0}, SETTINGS
    )
    assert sorted(set(shares["share"])) == [0.0099, 0.0198]
    people = us_states.people([census(tmp_path)], NATION, SETTINGS)
    cells = people.drop("mx").join(us_states.death_rates(people, shares), on=table.CELL)
    deaths = dict(cells.group_by("place_id").agg((pl.col("population") * pl.col("mx")).sum()).rows())
    assert deaths["US12"] == pytest.approx(deaths["US36"]) == pytest.approx(2 * deaths["US48"])
    assert sum(deaths.values()) == pytest.approx(5200 * RATES.sum(), rel=0.001)
