"""The baselines' accuracy and intervals on real populations, and their figures beside published ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.figure import DATA, Figure
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.nodes import tables
from mortality_assets.home import Home
from mortality_assets.methods.baselines.backtest import backtest
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.store.query import query

_CENSUS_2024 = ("recent/nc-est2024-agesex-res.csv", "recent/sc-est2024-agesex-civ.csv.gz")
_COVERAGES = {"periods_within_95": "weeks", "quarters_within_95": "quarters", "within_95": "years"}


def run() -> list[Figure]:
    """Nothing without the real data: simulated deaths would only score the model against itself."""
    if not DATA.is_dir():
        return []
    return [*summer_of_2025(), *fifteen_populations(), *united_states(), *karlinsky_kobak(), *stmf()]


@contextmanager
def _built(files: list[str], names: list[str], as_of: date | None = None) -> Iterator[Home]:
    with TemporaryDirectory() as folder:
        home = Home(Path(folder))
        imported = import_paths(home, [DATA / file for file in files], as_of=as_of)
        if refused := [item.message for item in imported if item.outcome == "refused"]:
            raise RuntimeError("\n".join(refused))
        build(home, only=[tables()[name] for name in names])
        yield home


def summer_of_2025() -> list[Figure]:
    """What a new user sees: one release by state, the Census files and no setting."""
    with _built(
        ["today/releases/r8kw-7aab_2025-09-25.csv.gz", *_CENSUS_2024], ["states_nowcast", "states_forecasts"]
    ) as home:
        rows = query(home, "FROM excess(place := NULL, since := '2025-06-01', until := '2025-08-31')")
    nation, states = rows.filter(place="USA").row(0, named=True), rows.filter(pl.col("place") != "USA")
    ordinary = states.filter(verdict="ordinary").height
    return [
        Figure(
            "June to August 2025 against recent, from one release",
            f"the nation is {nation['verdict']} (A/E {nation['ae']:.3f}); so are {ordinary} of {states.height} states",
            "ordinary; 9 states in 10",
            nation["verdict"] == "ordinary" and ordinary >= 0.9 * states.height,
        )
    ]


def fifteen_populations() -> list[Figure]:
    """Weekly deaths by sex and age in 2010-2019, with their exposure."""
    with _built(["countries/plain"], ["own_counts", "own_population"], date(2026, 1, 1)) as home:
        history, people = query(home, "FROM own_counts WHERE cause = 'all'"), query(home, "FROM own_population")
    scores = backtest(history, people, BaselineSettings(), (2014, 2016))
    figures = []
    for origin in (2014, 2016):
        ours, theirs = (
            scores.filter(baseline=name, fitted_through=origin) for name in ("counterfactual", "karlinsky_kobak")
        )
        error, their_error = _mean(ours, pl.col("error").abs()), _mean(theirs, pl.col("error").abs())
        work = f"15 populations, counterfactual fitted through {origin}"
        measured = f"{error:.2%} against karlinsky_kobak's {their_error:.2%}: {error / their_error:.2f} of it"
        figures.append(Figure(f"{work}: yearly error", measured, "0.8 at most", error <= 0.8 * their_error))
        figures.append(_coverage(work, ours, _COVERAGES))
    return [*figures, _coverage("15 populations, recent for 2015-2019", scores.filter(baseline="recent"), _COVERAGES)]


def united_states() -> list[Figure]:
    """The monthly history by sex and age, and the rates of the last weekly release by age."""
    last = max((DATA / "us" / "weekly").iterdir())
    files = ["us/history", "us/population", _CENSUS_2024[0], str(last), "today/releases/r8kw-7aab_2025-09-25.csv.gz"]
    with _built(files, ["us_standard_weights", "us_nowcast_cells"]) as home:
        newest = "WHERE release_date = (SELECT max(release_date) FROM releases)"
        history, people = query(home, f"FROM us_history {newest}"), query(home, f"FROM us_population {newest}")
        rates = query(home, "FROM standardised_rate(since := '2020-01-01', until := '2022-12-31', every := 'year')")
    scores = backtest(history, people, BaselineSettings(), range(2006, 2019)).filter(baseline="counterfactual")
    work, figures = "The US, counterfactual fitted through 2006 to 2018", []
    for ahead, most in ((3, 0.015), (7, 0.035)):
        error = _mean(scores.filter(pl.col("year") - pl.col("fitted_through") == ahead), pl.col("error").abs())
        figures.append(
            Figure(f"{work}: error {ahead} years ahead", f"{error:.2%}", f"{most:.1%} at most", error <= most)
        )
    figures.append(_coverage(work, scores, {**_COVERAGES, "periods_within_95": "months"}))

    nchs = dict(pl.read_csv(DATA / "today/reference/nchs_annual.csv").select("year", "age_adjusted_rate").rows())
    for first_day, rate, linked in rates.select("first_day", "rate", "linked_rate").rows():
        # NCHS divides by each year's own vintage, and that of 2020 rests on the census of 2010.
        ours, theirs = linked if first_day.year == 2020 else rate, nchs[first_day.year]
        work, measured = f"The US's age-adjusted rate in {first_day.year}", f"{ours:.1f} ({ours / theirs - 1:+.1%})"
        figures.append(Figure(work, measured, f"within 1.5% of NCHS's {theirs}", abs(ours / theirs - 1) <= 0.015))
    return figures


def karlinsky_kobak() -> list[Figure]:
    """The authors' totals run from March 2020, or from its week 10, to each country's last data in 2023."""
    theirs = pl.read_csv(DATA / "countries/reference/karlinsky_kobak_through_2023.csv", null_values="nan")
    file = max(DATA.glob("countries/world_mortality_*"))
    ids = dict(pl.read_csv(file, infer_schema=False).select("country_name", "iso3c").unique().rows())
    with _built([str(file)], ["world_mortality_nowcast", "world_mortality_forecasts"], date(2026, 8, 17)) as home:
        call = "FROM excess(place := NULL, since := ?, until := '2023-12-31', against := 'karlinsky_kobak')"
        ours = {unit: query(home, call, [day]) for unit, day in (("m", date(2020, 3, 1)), ("w", date(2020, 3, 2)))}
    totals = errors = 0
    for country, unit, total, error in theirs["Country", "Data type", "Excess deaths", "Excess deaths std"].rows():
        for row in (
            ours[unit[0]]
            .filter((pl.col("place") == ids.get(country, "")) | (pl.col("name") == country))
            .drop_nulls("excess")
            .rows(named=True)
        ):
            totals += abs(round(row["excess"]) / total - 1) <= 0.01
            errors += error is not None and abs(row["standard_error"] / error - 1) <= 0.01
    return [
        Figure(
            f"karlinsky_kobak within 1% of the authors' {theirs.height} countries",
            f"{totals} totals and {errors} standard errors",
            "118 of each",
            min(totals, errors) >= 118,
        )
    ]


def stmf() -> list[Figure]:
    """The US's file, which ends in December 2025."""
    with _built(["forms/stmf/USAstmfout.csv"], ["stmf_nowcast", "stmf_forecasts"], date(2026, 2, 1)) as home:
        april = query(home, "FROM excess(since := '2020-04-01', until := '2020-04-30')").row(0, named=True)
        year = query(home, "FROM excess(since := '2025-01-01')").row(0, named=True)
        quarters = query(home, "FROM excess(since := '2025-01-01', every := 'quarter')")["verdict"].to_list()
    return [
        Figure(
            "recent on the US's STMF file",
            f"April 2020 is {april['verdict']} (A/E {april['ae']:.2f}); 2025 is {year['verdict']} "
            f"({year['ae']:.3f}), as are {quarters.count('ordinary')} of its quarters",
            "above; ordinary",
            (april["verdict"], year["verdict"]) == ("above", "ordinary"),
        )
    ]


def _mean(scores: pl.DataFrame, value: pl.Expr) -> float:
    return float(scores.select(value.mean()).item())


def _coverage(work: str, scores: pl.DataFrame, spans: dict[str, str]) -> Figure:
    shares = {name: _mean(scores, pl.col(column)) for column, name in spans.items()}
    measured = ", ".join(f"{share:.1%} of {name}" for name, share in shares.items())
    met = all(0.9 <= share <= 0.98 for share in shares.values())
    return Figure(f"{work}: 95% intervals hold", measured, "90% to 98%", met)
