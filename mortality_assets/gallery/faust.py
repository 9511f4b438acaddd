"""The figures of Faust and others."""

from mortality_assets.gallery.exhibit import Drawing, Exhibit, Paper
from mortality_assets.report.fields import count, day, difference, rate, text

_WEEK, _BASIS = day("week_end", "Week ending"), text("basis", "Basis")
_SCENARIO = ["scenario_expected_deaths", "sarima_expected_deaths"]
_CORRECTION = ["corrected_expected_deaths", "sarima_expected_deaths"]

PAPER = Paper(
    "faust",
    "Faust and others (2021)",
    "Correcting excess mortality for pandemic-associated population decreases",
    [
        Exhibit(
            "Figure 2",
            "The weekly difference between uncorrected and corrected expected deaths",
            _SCENARIO,
            """
            SELECT week_end, basis, difference
            FROM population_scenario($release, against := 'sarima')
            """,
            [_WEEK, _BASIS, difference("difference", "Difference")],
            [Drawing("line", "week_end", ["difference"], "Deaths a week", "basis", reference=0)],
            "The projected weeks follow from `[population_scenario]` in settings.toml, and are no forecast.",
        ),
        Exhibit(
            "Figure 3",
            "Observed deaths, and expected deaths with and without the correction",
            _SCENARIO,
            """
            SELECT week_end, basis, actual, expected, corrected_expected
            FROM population_scenario($release, against := 'sarima')
            """,
            [
                *(_WEEK, _BASIS, count("actual", "Observed")),
                *(count("expected", "Expected"), count("corrected_expected", "Expected, corrected")),
            ],
            [Drawing("line", "week_end", ["actual", "expected", "corrected_expected"], "Deaths a week")],
        ),
        Exhibit(
            "Table 1, and the lower boundary in the text",
            "Cumulative excess deaths, with their lower bound",
            _CORRECTION,
            """
            SELECT week_end, cumulative_excess,
                cumulative_lower_95, calibrated_cumulative_lower_95
            FROM sarima_excess($release)
            """,
            [
                *(_WEEK, difference("cumulative_excess", "Excess")),
                difference("cumulative_lower_95", "Bound, independent groups"),
                difference("calibrated_cumulative_lower_95", "Bound, calibrated"),
            ],
            [
                Drawing(
                    "line",
                    "week_end",
                    ["cumulative_excess", "cumulative_lower_95", "calibrated_cumulative_lower_95"],
                    "Deaths since the first week",
                    reference=0,
                )
            ],
            "As in the paper, a bound takes every week's expected deaths at their upper 95% limit.",
        ),
        Exhibit(
            "Table 1, the population",
            "The population without the pandemic, by ARIMA and by a straight line, and after its losses",
            _CORRECTION,
            """
            SELECT week_end, a.population / 1e6 AS arima,
                c.population / 1e6 AS line, corrected_population / 1e6 AS corrected
            FROM arima_population($release) a
            JOIN population_correction($release, against := 'sarima') c USING (week_end)
            ORDER BY week_end
            """,
            [_WEEK, rate("arima", "ARIMA"), rate("line", "Straight line"), rate("corrected", "Line, less the losses")],
            [Drawing("line", "week_end", ["arima", "line", "corrected"], "Millions of people")],
            "The correction uses the line, as the other baselines do.",
        ),
    ],
)
