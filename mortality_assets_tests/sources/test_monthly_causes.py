from datetime import date

import polars as pl
import pytest

from mortality_assets.errors import InputError
from mortality_assets.sample.causes import CauseSimulation
from mortality_assets.sample.writers.causes import by_age_table, national_table
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise

RELEASE = date(2020, 12, 2)
FIRST = pl.int_range(pl.len()) == 0


def read(path):
    (document,) = decode(path, name=path.name)
    source = recognise(document)
    return source.name, source.parse(document)


@pytest.fixture
def saved(tmp_path):
    def save(table):
        table.write_csv(tmp_path / "causes.csv")
        return read(tmp_path / "causes.csv")

    return save


@pytest.fixture(scope="module")
def deaths(simulation):
    return CauseSimulation(simulation).deaths.filter(pl.col("month").is_between(date(2020, 4, 1), date(2020, 6, 1)))


@pytest.fixture(scope="module")
def table(deaths):
    return by_age_table(deaths, RELEASE)


def test_races_are_summed_and_the_api_names_read_alike(saved, table, deaths):
    name, parsed = saved(table.with_columns(pl.when(FIRST).then(pl.lit("F")).otherwise("Sex").alias("Sex")))
    assert (name, parsed.as_of) == ("65mz-jvh5", RELEASE)
    cancer = parsed.frame.filter(cause="cancer").join(deaths, on=["month", "sex", "age_group"])
    assert cancer.height == deaths.height
    assert cancer["at_least"].to_list() == cancer["at_most"].to_list() == cancer["cancer"].to_list()
    api = [
        *("analysisdate", "date_of_death_year", "date_of_death_month", "sex", "race_ethnicity", "agegroup"),
        *("allcause", "naturalcause", "malignant_neoplasms_c00_c97", "diabetes_mellitus_e10_e14"),
        *("alzheimer_disease_g30", "diseases_of_heart_i00_i09", "cerebrovascular_diseases"),
        *("influenza_and_pneumonia_j09", "chronic_lower_respiratory", "other_diseases_of_respiratory"),
        "covid_19_u071_underlying",
    ]
    renamed = table.rename(dict(zip(table.columns, api, strict=True)))
    assert saved(renamed.with_columns(covid_19_u071_multiple_cause=1))[1].frame.equals(parsed.frame)


@pytest.mark.parametrize(("flag", "added"), [("Suppressed (counts 1-9)", (1, 9)), (None, None)])
def test_a_blank_is_a_range_if_flagged_and_else_withheld(saved, table, deaths, flag, added):
    blanked = table.with_columns(
        pl.when(~FIRST).then("NaturalCause"), flag_natcause=pl.when(FIRST).then(pl.lit(flag, pl.String))
    )
    cell = saved(blanked)[1].frame.filter(cause="natural", month=date(2020, 4, 1), sex="female", age_group="<5")
    wanted = tuple(deaths["natural"][0] + n for n in added) if added else (None, None)
    assert cell.select("at_least", "at_most").row(0) == wanted


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.head(-1), r"no row for 2020-06, male, 85\+, other"),
        (lambda t: t.filter(Sex="Male"), "no row for 2020-04, female"),
        (lambda t: t.filter(pl.col("Race/Ethnicity") != "Other"), "5 of the 6 races"),
        (lambda t: t.with_columns(pl.col("Race/Ethnicity").replace("Other", "Total")), "count deaths twice"),
        (lambda t: t.with_columns(pl.col("NaturalCause") * 2), "line 7, column 'NaturalCause'.*more than"),
        (lambda t: pl.concat([t, t.head(1).with_columns(pl.col("AllCause") + 1)]), "conflicting duplicate of line 2"),
        (lambda t: t.with_columns(AnalysisDate=pl.lit("2020-05-20")), "after the file's own date"),
        (lambda t: t.with_columns(pl.lit("Ohio").alias("Jurisdiction of Occurrence")), "is not the United States"),
    ],
)
def test_a_damaged_file_is_refused(saved, table, damage, message):
    with pytest.raises(InputError, match=message):
        saved(damage(table))


def test_the_national_files_are_told_apart_and_a_part_month_is_dropped(saved, deaths):
    assert saved(national_table(deaths, None))[0] == "bxq8-mugm"
    ends = pl.Series("End Date", ["04/30/2020", "05/31/2020", "06/27/2020"])
    name, parsed = saved(national_table(deaths, date(2020, 11, 4)).with_columns(ends))
    assert name == "9dzk-mvmi"
    april = deaths.filter(month=date(2020, 4, 1))["suicide"].sum()
    assert parsed.frame.filter(cause="suicide")["at_least"].to_list() == [april, None]


def test_the_real_layouts_agree_on_2019(data):
    files = ["us/causes/65mz-jvh5_2021-07-27.csv", "us/causes/bxq8-mugm_2014_2019.csv"]
    late, final, early = (
        read(data / name)[1].frame.filter(pl.col("month").dt.year() == 2019)
        for name in [*files, "forms/causes/65mz-jvh5_2020-09-03.csv"]
    )
    totals = [dict(frame.group_by("cause").agg(pl.sum("at_least")).rows()) for frame in (late, final, early)]
    shared = totals[0].keys() & totals[1].keys()
    assert len(shared) == 13
    assert {cause: totals[0][cause] for cause in shared} == pytest.approx({c: totals[1][c] for c in shared}, rel=0.005)
    assert totals[2]["all"] == pytest.approx(totals[0]["all"], rel=0.005)
    assert (early["at_least"] < early["at_most"]).any()
    assert early["at_least"].null_count() == 0
