"""`mortality tables`."""

import sys


def command() -> None:
    """Print every table, column and macro of the database, as Markdown. It needs no data."""
    from mortality_assets.schema_reference import reference

    sys.stdout.write(reference())
