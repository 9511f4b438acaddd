"""The figures that give the simulation a realistic size. All are from Leavitt (Society of Actuaries, 2021)."""

YEAR = 2020
POPULATION = 330_384_000

RATES_PER_1000 = {
    "female": (4.88, 0.20, 0.12, 0.39, 0.83, 1.44, 2.93, 6.74, 13.96, 36.61, 126.41),
    "male": (5.98, 0.25, 0.15, 1.01, 1.84, 2.65, 4.89, 11.18, 21.85, 50.14, 141.58),
}
"""Appendix A, five-year trend, by ten-year age group."""

COVID_PERCENT_OF_EXPECTED = {
    "female": (0.2, 0.7, 1.5, 3.5, 6.1, 9.2, 12.3, 13.4, 16.2, 17.3, 16.7),
    "male": (0.3, 0.8, 1.4, 2.0, 4.5, 9.8, 15.4, 15.5, 18.8, 20.4, 18.6),
}
"""Table 3."""

ACTUAL_TO_EXPECTED_PERCENT = {
    "female": (92.8, 86.8, 94.1, 117.0, 116.6, 122.0, 121.0, 114.9, 119.1, 119.9, 118.4),
    "male": (90.6, 94.2, 104.6, 123.1, 120.4, 126.9, 126.9, 119.7, 121.4, 122.2, 118.4),
}
"""Table 3."""

JANUARY_FACTOR_AT_85 = 1.141
"""Table 5."""
