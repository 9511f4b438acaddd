from dataclasses import replace
from datetime import date, timedelta
from xml.etree import ElementTree

import polars as pl
import pytest

from mortality_assets.assets.completion import nowcast_totals, week_to_week_factors
from mortality_assets.assets.excess import actual_to_expected
from mortality_assets.assets.weekly import weekly_deaths
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.status import status
from mortality_assets.errors import InputError
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, wednesdays
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise
from mortality_assets.sources.wonder.export import read_export
from mortality_assets.sources.wonder.reply import as_export, read_vintage
from mortality_assets.store.query import query
from mortality_assets_tests.pull.wonder_files import export, reply, weekly_rows
from mortality_assets_tests.support import fill

SUNDAY = date(2021, 2, 7)
WEEK = timedelta(days=7)
COVID = ["MCD - ICD-10 Codes: U07.1 (COVID-19)"]
SIMULATION = Simulation(releases=(SUNDAY + 4 * WEEK,), first_week=date(2020, 10, 3))
ROWS = weekly_rows(SIMULATION, SUNDAY)


@pytest.fixture
def parse(tmp_path):
    def run(text):
        (tmp_path / "file").write_text(text, newline="")
        (document,) = decode(tmp_path / "file")
        if isinstance(document, InputError):
            raise document
        return recognise(document).parse(document)

    return run


def write(folder, as_of, cause="all", simulation=SIMULATION):
    path = folder / f"wonder_{cause}_{as_of}.txt"
    path.write_text(export(weekly_rows(simulation, as_of, cause), as_of, COVID * (cause == "covid")), newline="")
    return path


def test_an_export_and_a_reply_give_the_counts_under_cdcs_own_date(parse):
    exported, replied = parse(export(ROWS, SUNDAY)), parse(reply(ROWS, SUNDAY, {"V100": ["2020", "2021"]}))
    assert (exported.as_of, exported.part) == (replied.as_of, replied.part) == (SUNDAY, "all")
    assert exported.frame.equals(replied.frame)
    truth = SIMULATION.reported(SUNDAY).filter(pl.col("week_end") <= date(2021, 1, 30))
    shown = {row[:3]: None if 0 < row[3] < 10 else row[3] for row in truth.drop("covid").rows()}
    assert {row[:3]: row[4] for row in exported.frame.rows()} == shown


def test_suppressed_zero_and_left_out_counts_stay_distinct(parse):
    rows = weekly_rows(SIMULATION, SUNDAY, "covid")
    zeros, suppressed = (sum(row[-1] == text for row in rows) for text in ("0", "Suppressed"))
    assert zeros and suppressed
    full, short = parse(reply(rows, SUNDAY, {"V13": ["U07.1"]})), parse(export(rows, SUNDAY, COVID, shows_all=False))
    assert full.part == short.part == "covid"
    assert ((full.frame["deaths"] == 0).sum(), full.frame["deaths"].null_count()) == (zeros, suppressed)
    assert ((short.frame["deaths"] == 0).sum(), short.frame["deaths"].null_count()) == (0, zeros + suppressed)


def test_the_databases_first_week_is_left_out_because_it_lacks_a_day(parse):
    as_of = date(2018, 2, 4)
    rows = weekly_rows(replace(SIMULATION, releases=(as_of,), first_week=date(2018, 1, 6)), as_of)
    assert parse(export(rows, as_of)).frame["week_end"].min() == date(2018, 1, 13)


def test_an_export_of_a_final_database_is_history_and_makes_no_release(parse):
    rows = [(*row[:3], "50") for row in ROWS]
    assert parse(export(rows, SUNDAY).replace("Provisional Mortality", "Multiple Cause of Death")).as_of is None


REFUSED = {
    "filtered.*Hispanic": export(ROWS, SUNDAY, ["Hispanic Origin: Hispanic or Latino"]),
    "filtered.*J09": export(ROWS, SUNDAY, [f"{COVID[0]}; J09 (Influenza)"]),
    "filtered.*D176.V42": reply(ROWS, SUNDAY, {"V42": ["2106-3"]}),
    "every mention": export(ROWS, SUNDAY, ["UCD - ICD-10 Codes: U07.1 (COVID-19)"]),
    "cut weeks in two": export(ROWS, SUNDAY, ["Year/Month: 2020; 2021"]),
    "dates the release": export(ROWS, SUNDAY).rpartition('"1. Deaths')[0],
    "no rows for the week ending 2021-02-06": export(ROWS, SUNDAY + WEEK),
    "after the data's end": export(ROWS, SUNDAY - WEEK),
    "no rows for sex male": export([row for row in ROWS if row[1][1] == "F"], SUNDAY, shows_all=False),
    "no rows for ages 85": export([row for row in ROWS if row[2][1] != "85+"], SUNDAY, shows_all=False),
    "lost its row for the week ending 2020-10-03, female, ages <1": export(ROWS[1:], SUNDAY),
    "conflicting duplicate": export([*ROWS, (*ROWS[0][:3], "77777")], SUNDAY),
    "2021/53.* cannot be used": export(ROWS, SUNDAY).replace("2020/53", "2021/53"),
    "cut short": reply(ROWS, SUNDAY)[:-2000],
    "no results. Too many rows": "<page><message><![CDATA[Too many <b>rows</b>.]]></message></page>",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_could_give_a_wrong_number_is_refused(parse, cause):
    with pytest.raises(InputError, match=cause):
        parse(REFUSED[cause])


@pytest.mark.parametrize(("number", "filtered_by"), [(1, "C00-D48"), (2, "Injury Intent")])
def test_real_replies_add_up_to_their_own_totals_and_show_their_filters(data, home, number, filtered_by):
    path = data / "wonder_api" / f"D76_Example{number}-resp.xml"
    parsed = read_export(as_export(next(decode(path))))
    total = ElementTree.parse(path).findall("response/data-table/r")[-1][1].get("dt")
    assert f"{parsed.deaths().sum():,}" == total
    assert not parsed.document.rows.select(parsed.groups.values()).is_duplicated().any()
    assert filtered_by in str(parsed.filters)
    assert "this WONDER export cannot be used" in import_paths(home, [path])[0].message


def test_a_real_export_is_dated_by_its_footer(data):
    document = next(decode(data / "forms" / "wonder" / "provisional_mmwr_week_age0_4.csv"))
    assert read_vintage(document) == (date(2025, 9, 6), date(2025, 9, 14))


def test_all_causes_alone_give_ae_and_covid_is_null_not_zero_nor_last_weeks(home, tmp_path):
    folder = write_sample(SIMULATION, tmp_path / "files", only=["history", "population"])
    for as_of, cause in [(SUNDAY, "all"), (SUNDAY, "covid"), (SUNDAY + WEEK, "all")]:
        write(folder, as_of, cause)
    build(fill(home, folder), only=[actual_to_expected])
    ask = "SELECT ae, covid FROM ae_by_baseline(release := '{}', ages := [65]) WHERE baseline = 'trend_5y'"
    (ae, covid), (next_ae, next_covid) = (query(home, ask.format(day)).row(0) for day in (SUNDAY, SUNDAY + WEEK))
    assert covid > 0 and next_covid is None
    assert ae > 1.1 and next_ae == pytest.approx(ae, rel=0.05)
    assert "every COVID figure is null" in dict(status(home).notes(SUNDAY + WEEK))["us_counts"]


def test_releases_of_the_two_datasets_are_never_paired(home, tmp_path):
    simulation = replace(SIMULATION, releases=wednesdays(date(2021, 1, 27), 2))
    folder = write_sample(simulation, tmp_path / "files", only=["weekly"])
    write(folder, SUNDAY), write(folder, SUNDAY + WEEK)
    build(fill(home, folder), only=[week_to_week_factors])
    pairs = query(
        home,
        "SELECT pairs FROM week_to_week_factors WHERE completion = 'chain_ladder' AND cause = 'all' AND sex = 'male' "
        "AND age_group = '85+' AND lag = 3 ORDER BY release_date",
    )["pairs"]
    assert pairs[2] <= pairs[1] == 1, "the first release from WONDER adds no pair"
    datasets = query(home, "SELECT DISTINCT release_date, dataset FROM weekly_deaths ORDER BY 1")["dataset"]
    assert list(datasets) == ["vsak-wrfu", "vsak-wrfu", "wonder_weekly", "wonder_weekly"]


def test_a_change_of_dataset_and_the_weeks_that_it_drops_are_parts_of_their_own(home, tmp_path):
    wednesday, first = date(2021, 2, 3), SIMULATION.first_week
    earlier = replace(SIMULATION, releases=(wednesday,), first_week=first - 4 * WEEK)
    folder = write_sample(earlier, tmp_path / "files", only=["weekly", "history", "population"])
    write(folder, SUNDAY)
    build(fill(home, folder), only=[actual_to_expected, nowcast_totals])
    before, after = (
        query(home, "FROM excess_interval(?, last_week := '2020-12-26', every := 'week')", [day])
        for day in (wednesday, SUNDAY)
    )
    parts = query(home, "FROM excess_change(last_week := '2020-12-26')").row(0, named=True)
    dropped, kept = (before.filter(side(first)) for side in (pl.col("first_week_end").lt, pl.col("first_week_end").ge))
    assert dropped.height == 4
    assert parts["dropped_weeks"] == pytest.approx(-dropped["excess"].sum())
    assert parts["changed_dataset"] == pytest.approx(after["actual"].sum() - kept["actual"].sum())
    assert parts["changed_dataset"] != parts["revised_counts"] == parts["changed_factors"] == 0


def test_a_check_warns_when_wonders_deaths_fall_behind_the_releases(home, tmp_path):
    fill(home, write(tmp_path, SUNDAY), *(write(tmp_path, SUNDAY + n * WEEK, "covid") for n in (2, 3)))
    build(home, only=[weekly_deaths])
    failed = {check.name: problems for check, problems in status(home).failed_checks().items()}
    (release,), ((problem,),) = zip(*failed["weekly_deaths:source_is_not_quiet"].items(), strict=True)
    assert release == SUNDAY + 3 * WEEK and "21 days old" in problem


def test_a_check_warns_until_wonder_has_releases_of_its_own_to_learn_from(home, tmp_path):
    sundays = [SUNDAY + n * WEEK for n in range(4)]
    build(fill(home, *(write(tmp_path, day) for day in sundays)), only=[weekly_deaths])
    failed = {check.name: problems for check, problems in status(home).failed_checks().items()}
    assert list(failed["weekly_deaths:own_reporting_history"]) == sundays[:3]
