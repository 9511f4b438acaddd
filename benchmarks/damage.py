"""What the checks catch of random damage, and their false alarms on untouched data."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.figure import DATA, Figure
from mortality_assets.engine import build
from mortality_assets.engine.importing import import_paths
from mortality_assets.engine.nodes import checks, tables
from mortality_assets.home import Home
from mortality_assets.methods.checks import damage, reference
from mortality_assets.methods.checks.findings import Finding
from mortality_assets.sample.damage import Kind, trials
from mortality_assets.sample.files import write_sample
from mortality_assets.sample.simulation import Simulation
from mortality_assets.store.query import query
from mortality_assets.vocabulary.frames import ALL
from mortality_assets.vocabulary.periods import as_months

_CHECKS = ["plausible_counts", "plausible_changes", "plausible_population", "cells_add_up", "usual_counts"]
_FOLDERS = ["us", "states", "recent", "countries", "today/releases", "today/census", "today/forms", "forms/causes"]
_UNDATED = {
    "countries/stmf/stmf_6countries_2020-09-21.csv.gz": date(2020, 9, 21),
    "countries/plain": date(2020, 9, 21),
    "countries/eurostat/demo_r_mwk_ts_2025-06.tsv.gz": date(2025, 6, 30),
    "countries/stmf/AUSstmfout_2024.csv.gz": date(2026, 8, 17),
    "forms/stmf": date(2026, 8, 17),
    "countries/world_mortality_2026-08-17.csv.gz": date(2026, 8, 17),
}
_COUNTRIES = ["world_mortality", "stmf", "eurostat"]
_TRIALS = 100
_LARGE = 100
"""Deaths in a count. In a smaller one, a factor of 3 can be chance."""

Check = Callable[[pl.DataFrame], list[Finding]]


def run() -> Iterator[Figure]:
    """Uses all the real data, or the simulated sample where that is absent."""
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder) / "home")
        real = DATA.is_dir()
        files = [DATA / name for name in _FOLDERS] if real else [write_sample(Simulation(), Path(folder) / "sample")]
        import_paths(home, files)
        for name, day in _UNDATED.items() if real else ():
            import_paths(home, [DATA / name], as_of=day)
        guarded = [t for t in tables().values() if any(check.function.__name__ in _CHECKS for check in checks(t))]
        build(home, only=[*guarded, *(table for table in tables().values() if table.stage == "places")])
        label = "real" if real else "simulated"
        yield from _false_alarms(home, label)
        for subject, counts, check, kinds in _subjects(home):
            for kind in kinds:
                yield _caught(f"{label} {subject}, one {kind}", trials(counts, check, kind, _TRIALS, seed=1))


def _false_alarms(home: Home, label: str) -> Iterator[Figure]:
    results = query(home, "FROM check_results WHERE list_contains(?, check_name)", [_CHECKS])
    lines = results.select("severity", line=pl.col("problems").str.split("\n")).explode("line").drop_nulls()
    found = lines.select("severity", subject=pl.col("line").str.extract(r"`accept\.(.*) = ")).unique()
    errors, warnings = found.filter(severity="error").height, found.filter(severity="warning")["subject"]
    gone = warnings.str.contains("gone from").sum()
    measured = f"{errors} errors; warnings of {len(warnings) - gone} counts, and of {gone} places that start later"
    yield Figure(f"Alarms in {results.height:,} checks of untouched {label} data", measured, "no error", errors == 0)


def _subjects(home: Home) -> Iterator[tuple[str, pl.DataFrame, Check, tuple[Kind, ...]]]:
    for panel in ("us", "states"):
        # The newest release that follows another by a week.
        days = query(home, f"SELECT DISTINCT data_as_of FROM {panel}_places ORDER BY 1").to_series().to_list()
        pairs = [(a, b) for a, b in zip(days, days[1:], strict=False) if (b - a).days == 7]
        earlier, (counts, places) = (_release(home, panel, day) for day in pairs[-1])
        yield f"{panel} of {pairs[-1][1]}", counts, _beside(earlier, places), ("cell", "period")
    history = as_months(query(home, "FROM latest.monthly_history"))
    history = history.with_columns(place=pl.lit("USA"), cause=pl.lit(ALL))
    yield "monthly history", history, reference.in_history, ("cell", "period")
    others = "SELECT panel, max(release_date) FROM panel_places WHERE list_contains(?, panel) GROUP BY 1 ORDER BY 1"
    for panel, day in query(home, others, [_COUNTRIES]).rows():
        counts, places = _release(home, panel, day)
        yield panel, counts, _beside(None, places), ("cell",)


def _release(home: Home, panel: str, day: date) -> damage.Release:
    rows = "SELECT * EXCLUDE (release_date, panel) FROM {}_{} WHERE release_date = ? ORDER BY ALL"
    counts, places = (query(home, rows.format(panel, name), [day]) for name in ("counts", "places"))
    return counts, places


def _beside(earlier: damage.Release | None, places: pl.DataFrame) -> Check:
    return lambda counts: [
        *damage.within_release(counts, places),
        *(damage.between_releases(*earlier, counts, places) if earlier else []),
    ]


def _caught(subject: str, tried: pl.DataFrame) -> Figure:
    sizes = tried["size"].cut([30, _LARGE, 1000], labels=["<30", "30-99", "100-999", "1,000+"], left_closed=True)
    bands = tried.group_by(sizes).agg(pl.sum("error"), pl.len(), least=pl.min("size")).sort("least")
    shares = ", ".join(f"{band}: {caught}/{number}" for band, caught, number, _ in bands.iter_rows())
    missed = max(tried.filter(~pl.col("error"))["moved"], default=0)
    large = tried.filter(pl.col("size") >= _LARGE)["error"]
    measured = f"{shares}; the largest miss moved {missed:,.0f} deaths"
    return Figure(f"Damage caught: {subject}", measured, f"95% from {_LARGE}", large.sum() >= 0.95 * len(large))
