"""The nowcast of every place of a panel: final deaths in the periods that are still being reported."""

import numpy as np
import polars as pl

from mortality_assets.methods.completion import curves, nowcast_series, nowcast_usual
from mortality_assets.methods.completion.delay_model import Floats
from mortality_assets.methods.completion.nowcast_inputs import gather
from mortality_assets.methods.completion.nowcast_season import Season
from mortality_assets.methods.completion.nowcast_series import Estimate, Nowcast
from mortality_assets.methods.threads import one_thread
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.frames import ALL, COVID

STUDENT = {50: 0.718, 95: 2.447}
"""Standard errors to each bound: Student's t with 6 degrees of freedom, since the noise is itself estimated."""
BOUNDS = [f"{side}_{level}" for level in STUDENT for side in ("lower", "upper")]
ERRORS = ["error_1", "error_2", "error_3", "own_error"]
SCHEMA = pl.Schema(
    {"cause": pl.String(), "place": pl.String(), "period_end": pl.Date()}
    | dict.fromkeys(["estimate", *BOUNDS, *ERRORS], pl.Float64())
    | {"reason": pl.String()}
)
_OPEN_DAYS = 259
_WITHDRAWN = 0.003
_BOTTOM_UP = 0.5


@one_thread()
def estimate(
    counts: pl.DataFrame,
    places: pl.DataFrame,
    triangle: pl.DataFrame,
    history: pl.DataFrame,
    peers: pl.DataFrame,
    family: str | None,
    settings: NowcastSettings,
    *,
    dated_curves: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """One row for each cause, place and period that is not settled yet. A period without a row is complete."""
    table = curves.packaged(family) if dated_curves is None else dated_curves
    reports = pl.concat([frame.select(triangle.columns) for frame in (triangle, peers)])
    known = list(gather(counts, places, reports, history, family))
    guesses = {day: curves.dated_before(table, day) for day in {place.data_as_of for place in known}}
    fits: dict[str, Nowcast] = {}
    seasons: dict[str | None, Season] = {}
    for place in sorted(known, key=lambda place: place.parent is not None):
        guess = guesses[place.data_as_of]
        if not guess and not len(place.earlier.end) and family is None:
            continue
        curve = guess.get(place.id) or guess.get(None) or nowcast_usual.speed(place)
        seasons[place.id] = nowcast_usual.season(place, seasons.get(place.parent))
        doubt = 1.0 if place.id in guess else 2.0
        parent = fits.get(place.parent or "")
        fits[place.id] = nowcast_series.fit(place, curve, seasons[place.id], parent, settings, doubt)
    frames = [pl.DataFrame(schema=SCHEMA)]
    for cause, floor in ((ALL, "visible"), (COVID, "visible_covid")):
        have = {k: f for k, f in fits.items() if getattr(f, cause) is not None}
        floors = {k: np.nan_to_num(getattr(f.periods, floor)) for k, f in have.items()}
        values = {k: np.maximum(getattr(f, cause).deaths, floors[k]) for k, f in have.items()}
        for parent_id in have:
            if children := [p.id for p in known if p.parent == parent_id and p.id in have]:
                values[parent_id] += _BOTTOM_UP * (sum(values[c] for c in children) - values[parent_id])
                values[parent_id] = np.maximum(values[parent_id], floors[parent_id])
                added = {c: values[c] - floors[c] + 0.01 for c in children}
                scale = np.maximum(values[parent_id] - sum(floors[c] for c in children), 0) / sum(added.values())
                values |= {c: floors[c] + added[c] * scale for c in children}
        for k, f in have.items():
            n = int((f.periods.as_of - f.periods.end < _OPEN_DAYS).sum())
            if n:
                frames.append(
                    _rows(cause, k, f, Estimate(values[k][:n], getattr(f, cause).covariance[:n, :n]), floors[k][:n])
                )
    return pl.concat(frames)


def _rows(cause: str, place: str, fit: Nowcast, result: Estimate, floor: Floats) -> pl.DataFrame:
    deaths, covariance = result.deaths, result.covariance
    spread = np.sqrt(covariance.diagonal().clip(0)) / (deaths + 2)
    bounds = {
        f"{side}_{level}": np.maximum((deaths + 2) * np.exp(sign * quantile * spread) - 2, floor * (1 - _WITHDRAWN))
        for level, quantile in STUDENT.items()
        for side, sign in (("lower", -1), ("upper", 1))
    }
    sizes, directions = np.linalg.eigh(covariance)
    factors = np.zeros((len(deaths), 3))
    factors[:, : len(deaths)] = (directions * np.sqrt(sizes.clip(0)))[:, ::-1][:, :3]
    own = np.sqrt((covariance.diagonal() - (factors**2).sum(1)).clip(0))
    values = {"estimate": deaths, **bounds, **dict(zip(ERRORS, [*factors.T, own], strict=True))}
    ends = fit.periods.end[: len(deaths)].astype("datetime64[D]")
    return pl.DataFrame(
        {
            "cause": cause,
            "place": place,
            "period_end": ends,
            **{k: v.round(2) for k, v in values.items()},
            "reason": None,
        },
        schema=SCHEMA,
    )
