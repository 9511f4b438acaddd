from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from mortality_assets.assets.population_correction import (
    corrected_expected_deaths,
    corrected_is_positive,
    scenario_expected_deaths,
)
from mortality_assets.assets.sarima import sarima_fits
from mortality_assets.engine import build
from mortality_assets.errors import MortalityError
from mortality_assets.methods.regrouping import regroup
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.weekly_history import weekly_history, write_wonder_export
from mortality_assets.store.query import query
from mortality_assets_tests.support import fill

NEWEST = "release_date = '2021-02-03'"
QUICK = "[sarima]\norders = [[0, 0, 0, 1]]\n"


def entry(home, asset, column):
    return query(home, f"SELECT {column} FROM ledger WHERE asset = '{asset}' ORDER BY release_date")[column][-1]


def test_every_method_and_baseline_is_corrected_in_twelve_groups(sample_home):
    pairs = "SELECT DISTINCT completion, {} FROM {} WHERE " + NEWEST
    upstream = set(query(sample_home, pairs.format("baseline", "actual_to_expected")).rows())
    upstream |= set(query(sample_home, pairs.format("'sarima'", "completed_deaths")).rows())
    for table in ("corrected_expected_deaths", "scenario_expected_deaths"):
        assert set(query(sample_home, pairs.format("baseline", table)).rows()) == upstream
        sizes = query(
            sample_home, f"SELECT count(*) AS n FROM {table} GROUP BY release_date, completion, baseline, week_end"
        )
        assert set(sizes["n"]) == {12}


def test_the_fits_are_shared_by_all_releases(sample_home, simulation):
    shared = "SELECT count(*), count(DISTINCT computed_at) FROM ledger WHERE asset = 'sarima_fits' AND row_count > 0"
    assert query(sample_home, shared).row(0) == (len(simulation.releases), 1)


def test_the_people_lost_are_the_simulated_excess_and_the_missing_visas(sample_home, simulation):
    weeks = query(sample_home, "FROM population_correction(against := 'sarima') WHERE week_end <= '2020-11-07'")
    last, earlier = weeks.row(-1, named=True), weeks.head(-1)
    truth = simulation.truth.filter(pl.col("week_end").is_in(earlier["week_end"].implode()))
    lost = last["population"] - last["corrected_population"] - earlier["migration_shortfall"].sum()
    assert lost == pytest.approx(truth["all"].sum() - truth["expected"].sum(), rel=0.02)
    assert last["cumulative_difference"] == pytest.approx((weeks["expected"] - weeks["corrected_expected"]).sum())


def test_projected_weeks_are_marked_and_go_on_from_the_observed_ones(sample_home):
    weeks = query(sample_home, "FROM population_scenario()")
    assert weeks["week_end"].diff().dt.total_days().drop_nulls().unique().to_list() == [7]
    projected = weeks["week_end"] > date(2021, 1, 2)
    assert (weeks["basis"] == "projected").equals(projected)
    assert weeks["actual"].is_null().equals(projected)
    lost = (weeks["excess"] + weeks["migration_shortfall"]).cum_sum().shift(1, fill_value=0)
    assert (weeks["population"] - weeks["corrected_population"]).to_list() == pytest.approx(lost.to_list(), abs=1e-3)
    assert query(sample_home, "FROM corrected_expected_deaths WHERE week_end > release_date").is_empty()


def test_the_scenario_carries_each_baseline_on_unchanged(sample_home):
    key = "release_date, completion, baseline, week_end, sex, age_group"
    both = f"scenario_expected_deaths s JOIN corrected_expected_deaths c USING ({key})"
    assert query(sample_home, f"SELECT max(abs(s.expected / c.expected - 1)) FROM {both}").item() < 1e-9


def test_national_intervals_combine_by_variance(sample_home):
    total = query(sample_home, "FROM sarima_totals() WHERE week_end = '2021-01-02'").row(0, named=True)
    groups = query(sample_home, f"FROM sarima_expected_deaths WHERE {NEWEST} AND week_end = '2021-01-02'")
    for end in ("lower_80", "upper_80", "lower_95", "upper_95"):
        squares = ((groups[end] - groups["expected"]) ** 2).sum()
        assert abs(total[end] - total["expected"]) == pytest.approx(squares**0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("population_correction(against := 'trend_99y')", "baseline trend_99y"),
        ("population_scenario('2020-11-19')", "No scenario_expected_deaths rows for release 2020-11-19"),
        ("sarima_totals('1999-01-01')", "No sarima_expected_deaths rows for release 1999-01-01"),
    ],
)
def test_a_macro_with_no_rows_says_why(sample_home, call, message):
    with pytest.raises(MortalityError, match=message):
        query(sample_home, f"FROM {call}")


def test_visas_are_optional_and_a_new_file_recomputes_only_the_correction(home, sample, tmp_path):
    fill(home, sample / "weekly" / "simulated_2021-02-03.csv", sample / "history", sample / "population")
    (home.root / "settings.toml").write_text(QUICK)
    build(home, only=[scenario_expected_deaths])
    assert "deaths alone" in entry(home, "corrected_expected_deaths", "notes")
    assert "deaths alone" in entry(home, "scenario_expected_deaths", "notes")
    people = [query(home, "FROM population_scenario()")["corrected_population"][-1]]

    (tmp_path / "SIMULATED").touch()
    visas = pl.read_csv(sample / "migration" / "simulated_immigrant_visas.csv")
    for scale in (1, 2):
        visas.with_columns(pl.col("immigrant_visas") * scale).write_csv(tmp_path / "visas.csv")
        changed = build(fill(home, tmp_path / "visas.csv", replace=True), only=[scenario_expected_deaths])
        assert {getattr(outcome.node, "table", outcome.node).group for outcome in changed} == {"population_correction"}
        people.append(query(home, "FROM population_scenario()")["corrected_population"][-1])
    assert people[0] - people[1] == pytest.approx(people[1] - people[2])
    assert people[0] - people[1] > 100_000
    assert query(home, "SELECT DISTINCT shared_by FROM migration_shortfall").item() == "population"


def test_a_release_in_2026_needs_no_settings(home, simulation, tmp_path):
    later = replace(simulation, releases=(date(2026, 1, 14),))
    fill(home, write_sample(later, tmp_path / "files", only=["weekly", "history", "population", "migration"]))
    (home.root / "settings.toml").write_text(QUICK)
    build(home, only=[scenario_expected_deaths])
    weeks = query(home, "FROM population_scenario(against := 'sarima')")
    assert weeks.filter(basis="projected")["week_end"][[0, -1]].to_list() == [date(2025, 12, 20), date(2026, 12, 5)]
    assert weeks.filter(basis="projected")["migration_shortfall"].sum() == 0
    assert weeks["corrected_expected"].null_count() == 0
    assert "over 3 years" in entry(home, "corrected_expected_deaths", "notes")


def test_a_failed_fit_fails_a_check_and_holds_back_no_other_baseline(home, sample):
    fill(home, sample / "weekly" / "simulated_2020-11-18.csv", sample / "history", sample / "population")
    (home.root / "settings.toml").write_text("[sarima]\norders = [[2, 1, 0, 1]]\nmax_iterations = 1")
    build(home, only=[sarima_fits, corrected_expected_deaths])
    assert not query(home, "SELECT passed FROM check_results WHERE asset = 'sarima_fits'").item()
    assert "had not converged" in entry(home, "sarima_expected_deaths", "absent")
    baselines = set(query(home, "FROM corrected_expected_deaths")["baseline"])
    assert baselines == set(query(home, "FROM expected_deaths")["baseline"])


def test_weekly_exports_are_joined_and_fitted_at_period_52(home, simulation, sample, tmp_path):
    (tmp_path / "SIMULATED").touch()
    deaths, year = weekly_history(simulation, 2016), pl.col("week_end").dt.year()
    parts = [deaths.filter(year >= 2017), deaths.filter(year <= 2017).with_columns(pl.col("deaths") + (year == 2017))]
    exports = [write_wonder_export(part, tmp_path / f"{n}.txt") for n, part in enumerate(parts)]
    fill(home, sample / "weekly" / "simulated_2020-11-18.csv", sample / "history", *exports)
    (home.root / "settings.toml").write_text(QUICK)
    build(home, only=[sarima_fits])
    assert query(home, "SELECT sum(deaths) FROM sarima_history").item() == deaths["deaths"].sum()
    assert "disagree on 1,144 counts" in entry(home, "sarima_history", "notes")
    fits = query(home, "SELECT history, period, count(*) FROM sarima_fits WHERE selected GROUP BY ALL")
    assert fits.rows() == [("wonder_weekly", 52, 12)]


def test_a_group_with_nobody_left_fails_a_check(sample_home):
    cells = query(sample_home, f"FROM corrected_expected_deaths WHERE {NEWEST} LIMIT 1")
    assert corrected_is_positive.function(cells) == []
    assert "leaves no people" in corrected_is_positive.function(cells.with_columns(corrected_population=-1.0))[0]


def test_a_weekly_history_alone_gives_sarima_alone(home, simulation, sample, tmp_path):
    (tmp_path / "SIMULATED").touch()
    bands = regroup(weekly_history(simulation, 2017), (0, 15, 65, 75, 85), ["week_end"], "deaths")
    week, wide = pl.col("week_end").dt, bands.pivot("age_group", values="deaths").rename({"<15": "0-14"})
    wide.select(
        pl.exclude("week_end"),
        CountryCode=pl.lit("USA"),
        Year=week.iso_year(),
        Week=week.week(),
        Total=pl.sum_horizontal(pl.exclude("week_end", "sex")),
    ).write_csv(tmp_path / "stmf.csv")
    fill(home, sample / "weekly" / "simulated_2021-02-03.csv", sample / "population", tmp_path / "stmf.csv")
    (home.root / "settings.toml").write_text(QUICK)
    build(home, only=[scenario_expected_deaths])
    found = query(home, "SELECT baseline, count(DISTINCT age_group) FROM scenario_expected_deaths GROUP BY 1")
    assert found.rows() == [("sarima", 5)]
