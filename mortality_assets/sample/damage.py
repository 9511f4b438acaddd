"""Damages counts at random, to measure what the checks catch."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import polars as pl

from mortality_assets.methods.checks.findings import Finding
from mortality_assets.vocabulary.frames import ALL, CELL

Kind = Literal["cell", "period"]

LEAST_FACTOR, MOST_FACTOR = 3, 30


def trials(
    counts: pl.DataFrame,
    check: Callable[[pl.DataFrame], Sequence[Finding]],
    kind: Kind,
    number: int,
    seed: int,
    among: pl.Expr | None = None,
) -> pl.DataFrame:
    """Damages COUNTS once for each trial, and says whether `check` finds something that it did not find before.

    A trial multiplies or divides one cell's deaths, or those of every place and cell in one period. A third of the
    trials use the least factor, which is the hardest to catch. `among` limits the counts that may be chosen.
    `size` and `moved` are the chosen place's deaths before the damage, and their change.
    """
    random = np.random.default_rng(seed)
    candidates = counts.filter(pl.col("cause") == ALL, pl.col("deaths") > 0, True if among is None else among)
    usual = {(finding.subject, finding.value) for finding in check(counts)}
    rows = []
    for index in random.integers(candidates.height, size=number):
        chosen = candidates.row(index, named=True)
        factor = LEAST_FACTOR * (MOST_FACTOR / LEAST_FACTOR) ** max(random.uniform(-0.5, 1), 0)
        factor **= random.choice([-1, 1])
        same = ["cause", *CELL, "period_end"] if kind == "cell" else ["period_end"]
        hit, deaths = pl.all_horizontal(pl.col(name) == chosen[name] for name in same), pl.col("deaths")
        damaged = counts.with_columns(deaths=pl.when(hit).then((deaths * factor).round()).otherwise(deaths))
        found = [finding for finding in check(damaged) if (finding.subject, finding.value) not in usual]
        size = counts.filter(hit, cause=ALL, place=chosen["place"])["deaths"].sum()
        outcome = {"error": any(finding.damage for finding in found), "noticed": bool(found)}
        rows.append({**chosen, "factor": factor, "size": size, "moved": size * abs(factor - 1), **outcome})
    return pl.DataFrame(rows)
