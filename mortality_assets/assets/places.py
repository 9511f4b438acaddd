"""What is known of each place: its people, its mortality without COVID-19, and its deaths from it."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from mortality_assets.assets.state_inputs import state_weekly_deaths
from mortality_assets.assets.state_reference import state_monthly_history
from mortality_assets.assets.weekly import weekly_deaths
from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, count, day, files, integer, number, optional, table, text
from mortality_assets.graph.columns import DATA_AS_OF, DATASET, SEX
from mortality_assets.methods.life import by_age, countries, deaths, jhu, population, rates, us_states
from mortality_assets.methods.life.table import CELL
from mortality_assets.methods.snapshots import layer
from mortality_assets.settings.life_tables import LifeTableSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.sources.base import Snapshot, Source
from mortality_assets.sources.state_population import STATE_POPULATION
from mortality_assets.sources.world.covid_by_age import COVID_BY_AGE
from mortality_assets.sources.world.jhu import JHU_DEATHS, JHU_PLACES
from mortality_assets.sources.world.plain import PLACE_DEATH_RATES, PLACE_DEATHS, PLACE_DEATHS_BY_AGE, PLACE_POPULATION
from mortality_assets.sources.world.un import UN_LIFE_TABLES, UN_POPULATION

PLACE_ID = text(
    "place_id", "A country's ISO 3166 alpha-3 code, or a region's id, such as US36. Regions overlap countries."
)
PLACE = text("place", "The place's name. Names repeat: join on place_id.")
PARENT_ID = text("parent_id", "The place that holds this one. Null for a country or territory.")
AGE = integer("age", "The age group's first age: 0, 1, 5, 15 ... 75, and 85 for the open group.")
BASIS = text("basis", "observed or projected deaths. They are alternatives: filter on one.")
FIRST_DEATH = day("first_death", "The day of the first COVID-19 death. Null if there is none, or it is unknown.")
THROUGH = day("through", "The last day that the count covers.")
COVID_DEATHS = number("deaths", "Cumulative COVID-19 deaths.")
POPULATION_ROUTE = text(
    "population_route",
    "Where the population by sex and age is from: un, census, supplied, prorated_by_age, prorated_total (the parent's "
    "structure, scaled) or other_year (its own, from another year).",
)
_PRIOR = [
    number("population", "People on 1 July of life_tables.year."),
    number("mx", "Deaths per person-year, without COVID-19."),
    number("ax", "The years lived in the age group by those who die in it."),
    text(
        "life_table_route", "un, un_nearest (another year's table), supplied, interpolated, prorated or standardised."
    ),
]
_PLACE_FILES = files(PLACE_DEATHS, JHU_DEATHS, JHU_PLACES, required=False)


def _frames(snapshots: Sequence[Snapshot], source: Source) -> list[pl.DataFrame]:
    """One source's files, weakest first: a newer file beats an older one, and then one with fewer rows wins."""
    own = [snapshot for snapshot in snapshots if snapshot.source == source.name]
    return [s.frame for s in sorted(own, key=lambda s: (s.as_of or date.min, -s.frame.height))]


def _overlaps(snapshots: Sequence[Snapshot], source: Source, key: Sequence[str]) -> list[str]:
    """A note if two of the user's files, neither newer than the other, give the same thing."""
    given = [s.frame.select(*key, as_of=pl.lit(s.as_of)).unique() for s in snapshots if s.source == source.name]
    if len(given) < 2:
        return []
    twice = pl.concat(given).filter(pl.len().over(*key, "as_of") > 1)["place_id"].unique().sort()
    note = f"{source.title}: two files give {', '.join(twice[:5])} ({len(twice)} in all). The shorter file is used"
    return [note] * bool(len(twice))


def _beside(own: pl.DataFrame, states: pl.DataFrame) -> pl.DataFrame:
    """A user's rows, and those of the states that the user does not give."""
    if own.is_empty():
        return states
    return pl.concat([own, states.join(own, on="place_id", how="anti")], how="diagonal_relaxed")


def _rename_route(cells: pl.DataFrame, column: str, own: pl.DataFrame, route: str) -> pl.DataFrame:
    """What was supplied, but not by the user, came by `route`."""
    ours = (pl.col(column) == "supplied") & ~pl.col("place_id").is_in(own["place_id"].cast(pl.String).implode())
    return cells.with_columns(pl.when(ours).then(pl.lit(route)).otherwise(column).alias(column))


def jhu_series(snapshots: Sequence[Snapshot], until: date) -> list[jhu.Series]:
    """JHU's series through a day, if they and their place table are stored."""
    lookup = _frames(snapshots, JHU_PLACES)
    return jhu.through(_frames(snapshots, JHU_DEATHS), lookup[0], until) if lookup else []


def _places(snapshots: Sequence[Snapshot], found: Sequence[jhu.Series]) -> pl.DataFrame:
    places = deaths.places([*(series.places for series in found), *_frames(snapshots, PLACE_DEATHS)])
    if places.is_empty():
        for source in (JHU_DEATHS, JHU_PLACES):
            if not _frames(snapshots, source):
                raise MissingInput(
                    f"No file of {source.title}. {source.how_to_get}. Or import your own deaths by place"
                )
        raise MissingInput("JHU's series has no known place by this date")
    return places


@table(
    group="life_tables",
    inputs={"people": files(UN_POPULATION), "tables": files(UN_LIFE_TABLES, required=False)},
    key=[PLACE_ID, SEX, AGE],
    values=_PRIOR,
)
def country_demography(people: list[Snapshot], tables: list[Snapshot], settings: LifeTableSettings) -> Noted:
    """The UN's population and life table of each country, in life_tables.year. Releases share this result."""
    sizes = countries.population([snapshot.frame for snapshot in people], settings)
    if sizes.is_empty():
        raise MissingInput(f"No file of {UN_POPULATION.title} covers {settings.year}. {UN_POPULATION.how_to_get}")
    if not tables:
        blank = sizes.with_columns(mx=None, ax=None, life_table_route=None)
        return Noted(blank, [f"No file of {UN_LIFE_TABLES.title}. {UN_LIFE_TABLES.how_to_get}"])
    found = countries.life_tables([snapshot.frame for snapshot in tables], settings)
    nearest = found.filter(life_table_route="un_nearest")["place_id"].n_unique()
    note = f"Countries whose nearest UN life table without COVID-19 stands in for that of {settings.year}: {nearest}"
    return Noted(sizes.join(found, on=CELL, how="full", coalesce=True, validate="1:1"), [note] * bool(nearest))


@table(
    group="life_tables",
    inputs={"monthly": optional(state_monthly_history), "weekly": optional(state_weekly_deaths)},
    key=[PLACE_ID],
    values=[number("share", "The state's share of the nation's deaths, to three digits.")],
)
def state_death_shares(
    monthly: pl.DataFrame, weekly: pl.DataFrame, states: StateSettings, settings: LifeTableSettings
) -> pl.DataFrame:
    """Where Americans died before COVID-19: by WONDER's last year, or else by CDC's weeks before March 2020."""
    shares = us_states.death_shares(monthly, weekly, states.occurrence_ratios, settings)
    if shares.is_empty():
        raise MissingInput("There are no deaths by state from before March 2020. Run `mortality pull`")
    return shares


@table(
    group="life_tables",
    inputs={
        "snapshots": _PLACE_FILES,
        "un": optional(country_demography),
        "local": files(PLACE_POPULATION, PLACE_DEATH_RATES, required=False),
        "census": files(STATE_POPULATION, required=False),
        "shares": optional(state_death_shares),
    },
    key=[PLACE_ID, SEX, AGE],
    values=[*_PRIOR, POPULATION_ROUTE, text("no_life_table", "Why mx and ax are null.")],
)
def place_demography(
    snapshots: list[Snapshot],
    un: pl.DataFrame,
    local: list[Snapshot],
    settings: LifeTableSettings,
    census: Sequence[Snapshot] = (),
    shares: pl.DataFrame | None = None,
) -> Noted:
    """Each place's population and life table without COVID-19, in life_tables.year, and the route to each."""
    ends = [series["day"][-1] for series in _frames(snapshots, JHU_DEATHS)]
    named = _places(snapshots, [series for end in sorted(set(ends)) for series in jhu_series(snapshots, end)])
    places = deaths.places([named, pl.DataFrame({"place_id": [settings.standard]})])
    supplied, notes = [], []
    for source, key in (
        (PLACE_POPULATION, ["place_id", "year"]),
        (PLACE_DEATH_RATES, ["place_id", "first_year", "last_year"]),
    ):
        frames = [frame.with_columns(table=pl.struct(key)) for frame in _frames(local, source)]
        supplied.append(layer(frames, "table") if frames else pl.DataFrame(schema=key))
        notes += _overlaps(local, source, key)
    states = us_states.people([snapshot.frame for snapshot in census], un, settings)
    state_rates = us_states.death_rates(states, state_death_shares.schema.to_frame() if shares is None else shares)
    own_people, own_rates = supplied
    all_people, all_rates = _beside(own_people, states.drop("mx")), _beside(own_rates, state_rates)
    people = population.by_sex_and_age(places, un.drop_nulls("population"), all_people, settings)
    people = _rename_route(people, "population_route", own_people, us_states.CENSUS)
    prior = rates.before_covid(places, un.drop_nulls("mx"), all_rates, settings)
    prior = _rename_route(prior, "life_table_route", own_rates, us_states.STANDARDISED)
    return Noted(prior.join(people, on=CELL, how="left", validate="1:1"), notes)


@table(
    group="life_tables",
    inputs={"snapshots": _PLACE_FILES},
    key=[PLACE_ID, BASIS],
    values=[
        PLACE,
        PARENT_ID,
        number("population", "The total that the user's file states, or else JHU's."),
        FIRST_DEATH,
        THROUGH,
        COVID_DEATHS,
        number("year_deaths", "Those of them in life_tables.year. Null where the count cannot be split by year."),
        DATASET,
    ],
)
def place_deaths(snapshots: list[Snapshot], release: date, settings: LifeTableSettings) -> Noted:
    """Cumulative COVID-19 deaths by place: JHU's through the release date, and users' own counts and projections."""
    found = jhu_series(snapshots, release)
    places, own = _places(snapshots, found), _frames(snapshots, PLACE_DEATHS)
    notes = _overlaps(snapshots, PLACE_DEATHS, ["place_id"])
    counts = pl.concat([deaths.from_files(own), *(deaths.from_series(series, settings.year) for series in found)])
    if unknown := [name for series in found for name in series.unknown]:
        notes.append(f"JHU's place table lacks {', '.join(unknown)}. Import a newer one")
    if _frames(snapshots, JHU_DEATHS) and not _frames(snapshots, JHU_PLACES):
        notes.append(f"JHU's series is not used without the {JHU_PLACES.title}. {JHU_PLACES.how_to_get}")
    if counts.is_empty():
        raise MissingInput(". ".join(["No deaths by place are known by this date", *notes]))
    newest = deaths.newest(places, counts, settings.year)
    if (ended := newest.filter(pl.col("through") < release, dataset=JHU_DEATHS.name)["through"]).len():
        notes.append(f"JHU's series ends on {ended.sort()[0]}, and is carried forward")
    return Noted(newest, notes)


@table(
    group="life_tables",
    inputs={"snapshots": files(COVID_BY_AGE, PLACE_DEATHS_BY_AGE, required=False), "weekly": optional(weekly_deaths)},
    key=[PLACE_ID, SEX, AGE],
    values=[
        count("deaths", "Cumulative COVID-19 deaths. Null where the publisher hides any of them."),
        number("filled", "The same, with an estimate for the hidden ones."),
        number("imputed", "That estimate."),
        DATA_AS_OF,
        DATASET,
    ],
)
def covid_deaths_by_age(snapshots: list[Snapshot], weekly: pl.DataFrame) -> pl.DataFrame:
    """COVID-19 deaths by sex and age, from each place's newest file. For the nation, that may be the weekly release."""
    frames = [
        by_age.fill_suppressed(s.frame).with_columns(data_as_of=s.as_of, dataset=pl.lit(s.source)) for s in snapshots
    ]
    if "covid" in weekly["cause"]:
        frames.insert(0, by_age.from_weekly(weekly).join(weekly.select("data_as_of", "dataset").head(1), how="cross"))
    if not frames:
        raise MissingInput(f"No file of {COVID_BY_AGE.title}. {COVID_BY_AGE.how_to_get}")
    return layer(sorted(frames, key=lambda frame: frame["data_as_of"][0]), "place_id")
