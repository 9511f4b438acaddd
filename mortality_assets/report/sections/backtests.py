"""How well the estimates have held up."""

from collections.abc import Iterator

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.report.blocks import Block, Figure, Lines, Rows, Table, Text
from mortality_assets.report.fields import as_day, as_percent, integer, percent, signed_percent, text
from mortality_assets.report.names import in_words, name
from mortality_assets.report.release import Release
from mortality_assets.report.sections.shared import LAG, side_by_side

_UNIT = "Mean absolute error"


def nowcasts(release: Release) -> Iterator[Block]:
    """Earlier releases' weekly totals against what is known now."""
    release.require("nowcast_backtest")
    scores = release.sql("FROM nowcast_scores($release) ORDER BY completion <> 'nowcast', completion, lag")
    errors, methods = side_by_side(scores, on="completion", index=["lag"], values="absolute_error")
    own = scores.filter(completion=methods[0]).select("lag", "estimates", "bias", "coverage_50", "coverage_95")
    made = release.row(
        "SELECT count(DISTINCT estimated_on) AS n, min(estimated_on) AS first, max(estimated_on) AS last "
        "FROM nowcast_backtest WHERE release_date = $release"
    )
    held = scores.drop_nulls("coverage_95")
    inside = held.select(pl.col("coverage_95").dot("estimates") / pl.sum("estimates")).item()
    coverage = f" The nowcast's 95% intervals held the outcome {as_percent(inside)} of the time." * bool(held.height)
    yield Text(
        "Each earlier release estimated the deaths that were still to be reported. Here those estimates are scored "
        f"against what is known now. Releases scored: {made['n']}, "
        f"from {as_day(made['first'])} to {as_day(made['last'])}.{coverage}"
    )
    fields = [LAG, integer("estimates", "Estimates"), *(percent(method, name(method)) for method in methods)]
    fields += [signed_percent("bias", f"{name(methods[0])} bias")]
    fields += [percent(f"coverage_{level}", f"Inside its {level}% interval") for level in (50, 95)]
    note = "Mean absolute error of the nation's weekly deaths from all causes. Lower is better."
    frame = errors.join(own, on="lag", how="left", validate="1:1").sort("lag")
    table = Table("Nowcast backtest", "Errors and coverage by lag", frame, fields, note, folded=True)
    yield Figure(
        "The error of each completion method", note, [Lines(table, "lag", methods, _UNIT, zero=True, points=True)]
    )
    yield table


def baselines(release: Release) -> Iterator[Block]:
    """Each baseline's forecast of the years before the pandemic."""
    release.require("baseline_backtest")
    # Only the years that every baseline could forecast, so that the means compare.
    rows = release.sql(
        "SELECT baseline, min(year) AS first, max(year) AS last, avg(abs(error)) AS error, avg(error) AS bias, "
        "avg(month_error) AS month_error, avg(cell_error) AS cell_error FROM ("
        "FROM baseline_backtest WHERE release_date = $release "
        "QUALIFY count(*) OVER (PARTITION BY year) = count(DISTINCT baseline) OVER ()) GROUP BY 1 ORDER BY error"
    )
    years = f"{rows['first'][0]} to {rows['last'][0]}"
    note = f"For each year from {years}, the baseline is fitted through the year before and then scored."
    fields = [text("baseline", "Baseline"), percent("error", "Error of the year"), signed_percent("bias", "Bias")]
    fields += [percent("month_error", "Error by month"), percent("cell_error", "Error by sex and age")]
    table = Table("Baseline backtest", "The baselines' errors", in_words(rows, "baseline"), fields, note, folded=True)
    chart = Rows(table, "baseline", ["error"], f"{_UNIT} of a year's deaths", mark="bar")
    yield Figure("The error of each baseline in ordinary years", note, [chart])
    yield table


def states(release: Release) -> Iterator[Block]:
    """The states' completed counts against their settled ones."""
    release.require("state_completed_deaths")
    method = "published" if release.completion == "published" else "chain_ladder"
    rows = release.sql("FROM state_backtest($release) WHERE completion = $method ORDER BY lag", method=method)
    if rows.is_empty():
        raise MissingInput("It needs earlier releases by state whose weeks have since settled. Run `mortality pull`")
    fields = [LAG, integer("releases", "Releases"), percent("completed_mape", "Completed")]
    fields += [percent("reported_mape", "As reported")]
    note = f"Mean absolute error of a state's weekly deaths. Completion: {name(method)}."
    shares = rows.with_columns(pl.col("completed_mape", "reported_mape") / 100)
    table = Table("State backtest", "The states' errors by lag", shares, fields, note, folded=True)
    chart = Lines(table, "lag", ["completed_mape", "reported_mape"], _UNIT, zero=True, points=True)
    yield Figure("What completion gains in the states", note, [chart])
    yield table
