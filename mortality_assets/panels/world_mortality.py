"""The World Mortality Dataset: each country's deaths by week or month, with no sexes, ages or population."""

from mortality_assets.panels.base import Panel
from mortality_assets.panels.by_country import read_newest
from mortality_assets.sources.countries.world_mortality import WORLD_MORTALITY

PANEL = Panel(name="world_mortality", sources=(WORLD_MORTALITY,), read=read_newest, has_strata=False)
