"""`mortality demo`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from mortality_assets.cli.build import run_build
from mortality_assets.cli.report import write_report
from mortality_assets.cli.tabular import print_rows
from mortality_assets.cli.terminal import errors, out
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home
from mortality_assets.report import vega
from mortality_assets.report.fields import as_count

_NEXT = """
Try next:
  mortality sql --demo "FROM excess(every := 'month')"
  mortality report --demo --place "Simulated insurer" --out simulated-report.xlsx
  mortality gallery --demo
  mortality status --demo
  mortality ui --demo

For real data: `mortality pull` or `mortality import PATH`, then `mortality build`."""


def command() -> None:
    """Build the simulated sample, offline, in a home of its own, and write its report."""
    from mortality_assets.engine.importing import import_paths
    from mortality_assets.sample.files import write_sample
    from mortality_assets.sample.simulation import Simulation
    from mortality_assets.store.query import query

    vega.start()
    home = Home.locate(demo=True)
    errors.print(f"Simulating releases, and importing them into {home.root}")
    with TemporaryDirectory(prefix="mortality-sample-") as folder:
        outcomes = import_paths(home, [write_sample(Simulation(), Path(folder))], replace=True)
    if refused := [item.message for item in outcomes if item.outcome == "refused"]:
        raise MortalityError("\n".join(refused))
    run_build(home)
    rows = query(home, "FROM excess(since := '2020-01-01', every := 'quarter', against := 'counterfactual')").to_dicts()
    out.print(
        f"\nSIMULATED excess deaths against the pre-pandemic trend: release {rows[0]['release_date']}\n", style="bold"
    )
    days = ("first_day", "last_day")
    figures = ("actual", "expected", "excess", "excess_lower_95", "excess_upper_95")
    cells = [[*(str(row[day]) for day in days), *(as_count(row[name]) for name in figures)] for row in rows]
    header = ("from", "to", "actual", "expected", "excess", "95% low", "95% high")
    print_rows(header, cells, right=range(len(days), len(header)))
    out.print(_NEXT, end="\n\n")
    write_report(home, out=home.root / "simulated-report.html")
