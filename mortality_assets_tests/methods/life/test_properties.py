from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mortality_assets.methods.life import change, covid, indicators, table
from mortality_assets.settings.life_tables import LifeTableSettings

SETTINGS = LifeTableSettings()
quickly = settings(max_examples=25, deadline=None, derandomize=True)


def cells(low, high):
    return arrays(float, (2, 2, table.AGES), elements=st.floats(low, high))


def world(people, mx, pattern, share):
    """The standard and another place, which each lose `share` of their people between 1 March and 1 September."""
    ids = pl.DataFrame({"place_id": ["USA", "XXX"]})
    facts = ids.with_columns(population_route=pl.lit("un"), no_life_table=pl.lit(None, dtype=pl.String))
    demography = table.cells(facts, population=people, mx=mx, ax=table.usual_years_lived(mx, 0.09))
    total = people.sum(axis=(1, 2)) * share
    deaths = ids.with_columns(
        basis=pl.lit("observed"),
        population=people.sum(axis=(1, 2)),
        first_death=date(2020, 3, 1),
        through=date(2020, 9, 1),
        deaths=total,
        year_deaths=total,
    )
    return deaths, demography, table.cells(ids, filled=pattern, imputed=pattern * 0), SETTINGS


def tables(deaths, *rest):
    return covid.life_tables(covid.cases(deaths, *rest), *rest).sort("scenario", *table.CELL)


@quickly
@given(cells(1e3, 1e7), cells(1e-6, 0.6), cells(1, 1e4), st.floats(0, 0.01))
def test_life_tables_are_possible_and_covid_never_lengthens_life(people, mx, pattern, share):
    inputs = world(people, mx, pattern, share)
    found, reasons = tables(*inputs), covid.cases(*inputs)["reason"].drop_nulls()
    assert all("outnumber" in reason for reason in reasons)
    assert found.height == (4 - len(reasons)) * 2 * table.AGES
    assert found["qx"].is_between(0, 1).all()
    assert (np.diff(table.rows(found, "lx")) <= 0).all()
    assert (found["ex"] > 0).all()
    assert (change.at_birth(found, SETTINGS)["change"] <= 1e-9).all()


@quickly
@given(cells(1e3, 1e7), cells(1e-6, 0.6), cells(1, 1e4))
def test_no_deaths_means_no_change(people, mx, pattern):
    found = tables(*world(people, mx, pattern, 0))
    for column in ("qx", "ax", "ex"):
        before, after = (found.filter(scenario=name)[column].to_numpy() for name in ("before", "observed"))
        assert after == pytest.approx(before, abs=1e-9)


@quickly
@given(cells(1e3, 1e7), cells(1, 1e4), st.floats(1e-6, 0.01))
def test_the_indicators_follow_their_definitions(people, pattern, share):
    inputs = world(people, np.full(people.shape, 0.01), pattern, share)
    standard, other = indicators.indicators(*inputs).sort("place_id").iter_rows(named=True)
    assert standard["ccmr"] == pytest.approx(1)
    assert [standard["iscdr_per_1000"], standard["dscdr_per_1000"]] == pytest.approx([standard["ccdr_per_1000"]] * 2)
    years, deaths = 185 / 366, inputs[0]["deaths"]
    rates = [deaths[n] * pattern[n] / pattern[n].sum() / (people[n] * years) for n in (0, 1)]
    assert other["ccdr_per_1000"] == pytest.approx(1000 * share / years)
    assert other["ccmr"] == pytest.approx(deaths[1] / (years * (rates[0] * people[1]).sum()))
    assert other["iscdr_per_1000"] == pytest.approx(other["ccmr"] * standard["ccdr_per_1000"])
    assert other["dscdr_per_1000"] == pytest.approx(1000 * (rates[1] * people[0]).sum() / people[0].sum())


def two_tables(mx, covid_mx):
    labels = pl.DataFrame({"scenario": ["expected", "all_cause"], "place_id": "USA", "year": 2020})
    frame = table.cells(labels.with_columns(**dict.fromkeys(change.PERIOD, 0)), rate=mx, covid_mx=covid_mx)
    rates = table.rows(frame, "rate")
    ax = table.usual_years_lived(rates, 0.09)
    return table.complete(frame, table.dying(rates, ax), ax)


@quickly
@given(cells(1e-5, 0.15), cells(0, 1))
def test_the_parts_are_arriagas_and_sum_to_the_whole(mx, covid_share):
    found = two_tables(mx, mx * covid_share)
    parts = change.decompose(found)
    l1, l2, e1, e2 = (table.rows(parts, name) for name in ("lx_before", "lx", "ex_before", "ex"))
    t1, t2 = l1 * e1, l2 * e2
    direct = l1 * (-np.diff(t2, append=0) / l2 + np.diff(t1, append=0) / l1)
    indirect = table.with_open(t2[:, 1:] * -np.diff(l1 / l2), 0)
    assert table.rows(parts, "change") == pytest.approx((direct + indirect) / table.RADIX, abs=1e-8, rel=1e-7)
    for row in change.at_birth(found, SETTINGS).iter_rows(named=True):
        assert row["covid"] + row["other"] == pytest.approx(row["e0_after"] - row["e0_before"], abs=1e-6)


def test_covid_deaths_that_replace_others_still_cost_years():
    mx = np.broadcast_to(np.geomspace(1e-4, 0.13, table.AGES), (2, 2, table.AGES))
    same, nearly = (
        change.at_birth(two_tables(mx * np.array([1, 1 + rise])[:, None, None], mx / 10), SETTINGS).filter(sex="both")
        for rise in (0, 1e-3)
    )
    assert same["change"].item() == 0
    assert same["covid"].item() == pytest.approx(nearly["covid"].item(), rel=0.02)
    assert same["covid"].item() < -0.5
