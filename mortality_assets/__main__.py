"""`python -m mortality_assets` is `mortality`."""

from mortality_assets.cli import main

main()
