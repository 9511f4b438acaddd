"""The tables that every panel gets, one module for each stage.

deaths as released (`inputs`) -> completed deaths (`factors`, `nowcast`) -> expected deaths (`lines`, `forecasts`)

The view `estimated_deaths` and the macro `excess` put them together.
"""
