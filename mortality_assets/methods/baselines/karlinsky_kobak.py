"""The baseline of Karlinsky and Kobak (eLife, 2021): least squares on the year, and an effect for each week or month.

Their variance of a sum of n periods is s^2 (n + p' (X'X)^-1 p), where p sums the periods' rows of the design. With one
slope and one effect for each week, that falls into three parts: the slope's, each effect's, and the periods' own.
"""

from functools import lru_cache

import numpy as np

from mortality_assets.methods.baselines.records import (
    CACHED_FITS,
    EVERYONE,
    CannotFit,
    Forecast,
    Integers,
    Periods,
    Record,
    significant,
    year_of,
)
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK

_YEARS = 5
_WEEKS = 52
_MONTHS = 12


def forecast(periods: Periods, own: Record, imported: Record, settings: BaselineSettings) -> list[Forecast]:
    """Expected deaths from the first fitted year on. Monthly history is spread over weeks by their days."""
    window = settings.window(_YEARS)
    candidates = [r[np.isin(_calendar(r.periods.ends, r.periods.weekly.all())[0], window)] for r in (own, imported)]
    record = max(candidates, key=lambda record: record.periods.days.sum() // 28)
    record = record[record.periods.days >= DAYS_PER_WEEK]
    return _forecast(periods, record, f"{window[0]}-{window[-1]}")


@lru_cache(CACHED_FITS)
def _forecast(periods: Periods, record: Record, window: str) -> list[Forecast]:
    weekly = bool(record.periods.weekly.all())
    size = _WEEKS if weekly else _MONTHS
    years, slots = _calendar(record.periods.ends, weekly)
    years, slots, deaths = years[slots < size], slots[slots < size], np.floor(record.totals[slots < size] + 1e-6)

    counts = np.bincount(slots, minlength=size)
    freedom = len(deaths) - size - 1
    if counts.min() == 0:
        raise CannotFit(f"it needs every week or month of the year at least once in {window}")
    mean_year, mean_deaths = np.bincount(slots, years) / counts, np.bincount(slots, deaths) / counts
    offsets = years - mean_year[slots]
    has_trend = freedom >= size // 2
    slope = offsets @ deaths / (offsets @ offsets) if has_trend else 0

    reached = _calendar(periods.ends, weekly)[0] >= years[0]
    earlier, periods = Forecast.lacking(periods[~reached], f"its line starts in {years[0]}"), periods[reached]
    of_period, days, share = _parts(periods, weekly)
    part_years, part_slots = _calendar(days, weekly)
    part_slots = np.minimum(part_slots, size - 1)
    ahead = part_years - mean_year[part_slots]
    line = np.bincount(of_period, share * (mean_deaths[part_slots] + slope * ahead), len(periods.ends))
    expected = np.asarray(line.clip(0).round(3)[:, None], np.float64)
    if not has_trend:
        return [earlier, Forecast(periods, EVERYONE, expected, {}, "The baseline repeats its one year of history")]

    deviation = np.sqrt(((deaths - mean_deaths[slots] - slope * offsets) ** 2).sum() / freedom)
    lengths = np.bincount(of_period, share, len(periods.ends))
    slot = np.minimum(_calendar(periods.ends - (0 if weekly else periods.days // 2), weekly)[1], size - 1)
    slope_error = deviation / np.sqrt(offsets @ offsets)
    columns = {
        "last_year": np.full(len(expected), float(years[-1])),
        "level_error": significant(slope_error * np.bincount(of_period, share * ahead, len(periods.ends)), 4),
        "season": slot + 1.0,
        "season_error": significant(deviation * lengths / np.sqrt(counts[slot]), 4),
        "wave_error": np.zeros(len(expected)),
        "noise_error": significant(deviation * np.sqrt(lengths), 4),
    }
    return [earlier, Forecast(periods, EVERYONE, expected, columns)]


def _calendar(days: Integers, weekly: bool | np.bool_) -> tuple[Integers, Integers]:
    """Each day's ISO year and week, or its year and month. Weeks and months count from 0."""
    if not weekly:
        return year_of(days), days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % _MONTHS
    thursdays = days - (days + 3) % 7 + 3
    new_years = thursdays.astype("datetime64[D]").astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    return year_of(thursdays), (thursdays - new_years) // 7


def _parts(periods: Periods, weekly: bool) -> tuple[Integers, Integers, np.ndarray]:
    """Cuts periods into parts that each lie in one fitted week or month: their period, a day, and their share of it."""
    rows = np.arange(len(periods.ends))
    if weekly and periods.weekly.all():
        return rows, periods.ends, periods.days / 7
    of_period = np.repeat(rows, periods.days)
    days = np.repeat(periods.ends - periods.days.cumsum() + 1, periods.days) + np.arange(len(of_period))
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    month_days = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(np.int64)
    return of_period, days, np.full(len(days), 1 / 7) if weekly else 1 / month_days
