"""`mortality demo`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from mortality_assets.cli.build import run_build
from mortality_assets.cli.report import write_report
from mortality_assets.cli.terminal import errors, out, print_table
from mortality_assets.errors import MortalityError
from mortality_assets.home import Home
from mortality_assets.report import vega

_NEXT = """
Try next:
  mortality sql --demo "FROM ae_by_sex_and_age()"
  mortality report --demo --out simulated-report.xlsx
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
    rows = query(home, "FROM ae_by_baseline()").to_dicts()
    out.print(
        "\nSIMULATED actual to expected deaths: release {release_date}, weeks ending {first_week_end} to "
        "{last_week_end}, {completion} completion\n".format(**rows[0]),
        style="bold",
    )
    cells = ("{baseline}", "{actual:,.0f}", "{expected:,.0f}", "{ae:.1%}", "{ae_covid:.1%}", "{ae_excluding_covid:.1%}")
    header = ("baseline", "actual", "expected", "A/E", "COVID", "excluding COVID")
    print_table(header, [[cell.format(**row) for cell in cells] for row in rows], right=range(1, len(header)))
    out.print(_NEXT, end="\n\n")
    write_report(home, out=home.root / "simulated-report.html")
