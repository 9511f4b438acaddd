"""`python -m benchmarks [NAME...]` runs the benchmarks, and exits with 1 if one misses its target."""

import sys

from mortality_assets.discovery import modules
from mortality_assets.methods.threads import one_thread


def main(names: list[str]) -> bool:
    """Prints a Markdown table, and returns whether every target was met."""
    known = {module.__name__.rpartition(".")[2]: module for module in modules("benchmarks") if hasattr(module, "run")}
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark {', '.join(unknown)}. There are: {', '.join(known)}")
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    met = True
    for name in names or known:
        for figure in known[name].run():
            print(
                "",
                figure.work,
                figure.measured,
                figure.target,
                "yes |" if figure.met else "NO |",
                sep=" | ",
                flush=True,
            )
            met &= figure.met
    return met


if __name__ == "__main__":
    with one_thread():  # as in a build
        sys.exit(not main(sys.argv[1:]))
