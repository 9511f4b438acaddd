"""Excess mortality, computed for every CDC release from what could be known on its date."""

from mortality_assets import moved

moved.install()
