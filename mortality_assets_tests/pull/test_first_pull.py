"""A new home's first `mortality pull`, against the strict mock: once on real files, and once on simulated ones."""

import gzip
import hashlib
from datetime import date, timedelta

import polars as pl
import pytest

from mortality_assets.cli.pull import command
from mortality_assets.pull import files, socrata
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation, wednesdays
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise
from mortality_assets.store.query import query
from mortality_assets.vocabulary.weeks import days_by_month
from mortality_assets_tests.pull.publishers import REAL
from mortality_assets_tests.pull.wonder_service import fields

pytestmark = pytest.mark.servers
CELL = ("sex", "age_group")
HEADLINE = "SELECT ae FROM ae_by_baseline() WHERE baseline = 'trend_5y'"


def content(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def frame(path):
    (document,) = decode(path)
    return recognise(document).parse(document).frame


def by_month(weekly):
    """The real history ends with 2019, so later months are made from weeks, split by days."""
    days = weekly.join(days_by_month(weekly), on="week_end").with_columns(month=pl.date("year", "month", 1))
    months = days.group_by("month", *CELL).agg(deaths=(pl.col("all") * pl.col("days")).sum() // 7)
    return months.filter(pl.col("month").dt.year() >= 2020).sort("month", *CELL)


def serve_real_files(publishers, data, archive):
    """WONDER's counts are those of the last vsak-wrfu, since no real reply by week, sex and age is at hand."""
    for dataset, path in (REAL | {"r8kw-7aab": "today/releases/r8kw-7aab_2025-09-25.csv.gz"}).items():
        publishers.publish(dataset, content(data / path).decode(), date(2025, 12, 18))
    publishers.delphi = {date(2024, 6, 3): frame(data / "today/releases/r8kw-7aab_2024-05-30.csv.gz")}
    weekly = frame(data / REAL["vsak-wrfu"]).filter(pl.col("sex") != "all", pl.col("age_group") != "all")
    weekly = weekly.pivot("cause", values="deaths").sort("week_end", "sex", "age_group")
    publishers.wonder.as_of, publishers.wonder.reported = date(2023, 7, 2), lambda day: weekly
    history = frame(next(data.glob("us/history/*"))).drop_nulls("deaths").select("month", *CELL, "deaths")
    publishers.wonder.history = pl.concat([history, by_month(weekly)], how="vertical_relaxed")
    for path in (*data.glob("jhu/*"), *data.glob("us/population/*"), *data.glob("*/[ns]c-est*")):
        publishers.files[path.name.removesuffix(".gz")] = content(path)
    kept = [*data.glob("us/weekly/*"), *data.glob("forms/weekly/2022*"), *data.glob("states/**/*.gz")]
    bodies = {hashlib.sha256(body).hexdigest(): body for body in map(content, [*kept, *data.glob("today/releases/*")])}
    publishers.files |= {f"{row['repository']}/{row['commit']}/{row['path']}": bodies[row["sha256"]] for row in archive}


def test_on_real_files_it_exits_0_with_results_and_a_report(data, home, publishers, monkeypatch, on_day, capsys):
    """It leaves out the late downloads: the archive's 60 releases take minutes to build."""
    archive = [row for row in files.archive() if row["name"].endswith("2010-2019")]
    monkeypatch.setattr(files, "archive", lambda: archive)
    serve_real_files(publishers, data, archive)
    on_day(date(2026, 12, 23))
    publishers.configure(home, skip=["jhu", "un"], delphi_weeks=140)

    command(accept_wonder_terms=True)

    said = " ".join("".join(capsys.readouterr()).split())
    assert "Went on without census's nc-est2025" in said and "Went on without wonder's history of diseases" in said
    assert "ERROR" not in said
    releases = query(home, "FROM releases")
    assert releases["up_to_date"].all()
    assert {date(2023, 7, 2), date(2024, 5, 30), date(2025, 9, 25)} <= set(releases["release_date"])
    assert 1.05 < query(home, HEADLINE).item() < 1.25
    assert "<html" in (home.root / "report.html").read_text(encoding="utf-8")


def test_on_simulated_files_the_report_comes_before_the_history_by_cause(
    home, publishers, monkeypatch, on_day, tmp_path
):
    first, last = releases = wednesdays(date(2021, 1, 21), 2)
    simulation = Simulation(releases=releases, first_week=date(2020, 10, 3))
    sample = write_sample(simulation, tmp_path / "sample", only=["population", "states"])
    on_day(last + timedelta(days=1))
    publishers.wonder.serve(simulation, last - timedelta(days=4))
    publishers.publish("r8kw-7aab", (sample / f"states/simulated_r8kw-7aab_{last}.csv").read_text(), last)
    publishers.delphi = {first: frame(sample / f"states/simulated_r8kw-7aab_{first}.csv")}
    census = {path.name.removeprefix("simulated_"): path.read_bytes() for path in sample.glob("*/*c-est*")}
    publishers.files |= census
    # The simulation has files for these alone.
    monkeypatch.setattr(socrata, "DATASETS", ["r8kw-7aab"])
    monkeypatch.setattr(files, "_CENSUS", list(census))
    monkeypatch.setattr(files, "newest_vintages", lambda day: ())
    publishers.configure(home, skip=["archive", "jhu", "un"])
    had_report = []

    def note_queries_by_cause(request, reply):
        if "request_xml" in request.query and fields(request.query["request_xml"])["B_4"] != ["*None*"]:
            had_report.append((home.root / "report.html").exists())
        return reply

    publishers.fault = note_queries_by_cause

    command(accept_wonder_terms=True)

    assert had_report == [True]
    assert query(home, "SELECT release_date FROM releases WHERE up_to_date").height == 3
    truth = simulation.truth.filter(pl.col("week_end") < date(2021, 1, 1)).select(pl.sum("all") / pl.sum("expected"))
    assert query(home, HEADLINE).item() == pytest.approx(truth.item(), abs=0.06)
