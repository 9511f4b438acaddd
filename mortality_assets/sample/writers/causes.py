"""Deaths by cause, as WONDER and data.cdc.gov export them."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from mortality_assets.sample.causes import INJURY_SHARES, CauseSimulation
from mortality_assets.sample.simulation import Simulation
from mortality_assets.sources.cause_counts import SUPPRESSED
from mortality_assets.vocabulary.causes import ALL, COVID, EXTERNAL, ICD_CODES, NATURAL

_LISTED = {
    "cancer": ("Malignant neoplasms", "GR113-019"),
    "diabetes": ("Diabetes mellitus", "GR113-046"),
    "alzheimers": ("Alzheimer disease", "GR113-052"),
    "heart_disease": ("Diseases of heart", "GR113-054"),
    "cerebrovascular": ("Cerebrovascular diseases", "GR113-070"),
    "influenza_pneumonia": ("Influenza and pneumonia", "GR113-076"),
    "chronic_lower_respiratory": ("Chronic lower respiratory diseases", "GR113-082"),
    "remaining_respiratory": ("Other diseases of respiratory system", "GR113-089"),
}
_LABELS = {cause: f"{name} ({ICD_CODES[cause]})" for cause, (name, _) in _LISTED.items()}
_INJURIES = {
    "accidents": "Accidents (Unintentional Injuries)",
    "traffic": "Motor Vehicle Accidents",
    "suicide": "Intentional Self-Harm (Suicide)",
    "homicide": "Assault (Homicide)",
    "overdose": "Drug Overdose",
}
_RACES = ("Hispanic", *(f"Non-Hispanic {race}" for race in ("White", "Black", "Asian", "American Indian")), "Other")
_MONTH = pl.col("month")
_YEARS = 11
"""The shortest history to which all five trend models can be fitted."""


def write(simulation: Simulation, folder: Path) -> None:
    """The history by cause, and one release of CDC's monthly files, which the last releases carry forward."""
    deaths, release = CauseSimulation(simulation).deaths, sorted(simulation.releases)[-3:][0]
    history = deaths.filter(_MONTH.dt.year().is_in(simulation.history_years[-_YEARS:]))
    recent = deaths.filter(_MONTH.is_between(history["month"][-1], release.replace(day=1), closed="none"))
    (folder / "simulated_113_causes.txt").write_text(listed_export(history))
    external = history.select("month", "sex", "age_group", deaths=EXTERNAL)
    chapter = "ICD-10 Codes: V01-Y89 (External causes of morbidity and mortality)"
    (folder / "simulated_external_causes.txt").write_text(wonder_export(external, [chapter]))
    national_table(history, None).write_csv(folder / "simulated_bxq8-mugm.csv")
    if recent.height:
        by_age_table(recent, release).write_csv(folder / f"simulated_65mz-jvh5_{release}.csv")
        national_table(recent, release).write_csv(folder / f"simulated_9dzk-mvmi_{release}.csv")


def listed_export(deaths: pl.DataFrame) -> str:
    """An export grouped by the 113-cause list, without the rows of zero deaths."""
    cells = deaths.unpivot(
        list(_LISTED), index=["month", "sex", "age_group"], variable_name="cause", value_name="deaths"
    )
    rows = cells.filter(pl.col("deaths") > 0).with_columns(
        label=pl.col("cause").replace_strict(_LABELS),
        code=pl.col("cause").replace_strict({cause: code for cause, (_, code) in _LISTED.items()}),
    )
    return wonder_export(rows, [f"ICD-10 113 Cause List: {'; '.join(_LABELS.values())}"], zeros=False)


def wonder_export(
    cells: pl.DataFrame,
    filters: Sequence[str],
    *,
    zeros: bool = True,
    dataset: str = "Underlying Cause of Death, 1999-2020",
) -> str:
    """The text of an export of `deaths` by `month`, perhaps by `sex` and `age_group`, and by `label` and `code`.

    The simulation has one group under age 5, written `0-4`, where WONDER has two.
    """
    groups = {"Month": (_MONTH.dt.strftime("%b., %Y"), _MONTH.dt.strftime("%Y/%m"))}
    if "sex" in cells.columns:
        ages = pl.col("age_group").replace({"<5": "0-4"})
        groups["Gender"] = (pl.col("sex").str.to_titlecase(), pl.col("sex").str.head(1).str.to_uppercase())
        groups["Ten-Year Age Groups"] = (ages + " years", ages)
    if "code" in cells.columns:
        groups["ICD-10 113 Cause List"] = (pl.col("label"), pl.col("code"))
    hidden = pl.col("deaths").is_between(*SUPPRESSED)
    table = cells.select(
        pl.lit(None, pl.String).alias("Notes"),
        *(part for name, (label, code) in groups.items() for part in (label.alias(name), code.alias(f"{name} Code"))),
        Deaths=pl.when(hidden).then(pl.lit("Suppressed")).otherwise(pl.col("deaths").cast(pl.String)),
    )
    footer = ["---", f"Dataset: {dataset}", "Query Parameters:", "Title: SIMULATED deaths, not CDC data", *filters]
    footer += [f"Group By: {'; '.join(groups)}", f"Show Zero Values: {zeros}", "Show Suppressed: True", "---"]
    return table.write_csv(separator="\t") + "".join(f'"{line}"\n' for line in footer)


def by_age_table(deaths: pl.DataFrame, release: date) -> pl.DataFrame:
    """`65mz-jvh5`. The simulation has no races, so the last one holds every death."""
    columns = {ALL: "AllCause", NATURAL: "NaturalCause", **_LABELS, COVID: "COVID-19 (U071, Underlying Cause of Death)"}
    ages = pl.col("age_group").replace({"<5": "0-4"}) + " years"
    return deaths.join(pl.DataFrame({"race": _RACES}), how="cross", maintain_order="left_right").select(
        pl.lit(f"{release:%m/%d/%Y}").alias("AnalysisDate"),
        _MONTH.dt.year().alias("Date Of Death Year"),
        _MONTH.dt.month().alias("Date Of Death Month"),
        pl.col("sex").str.to_titlecase().alias("Sex"),
        pl.col("race").alias("Race/Ethnicity"),
        ages.replace({"85+ years": "85 years and over"}).alias("AgeGroup"),
        *((pl.col(cause) * (pl.col("race") == _RACES[-1])).alias(name) for cause, name in columns.items()),
    )


def national_table(deaths: pl.DataFrame, release: date | None) -> pl.DataFrame:
    """`bxq8-mugm`, or with a release `9dzk-mvmi`, whose injuries are blank for the last six months."""
    totals = deaths.group_by("month", maintain_order=True).agg(pl.col(ALL, NATURAL, *INJURY_SHARES).sum())
    shown = _MONTH.dt.offset_by("7mo") <= (release or date.max)
    return totals.select(
        *([pl.lit(f"{release:%m/%d/%Y}").alias("Data As Of")] if release else []),
        pl.lit("United States").alias("Jurisdiction of Occurrence"),
        _MONTH.dt.year().alias("Year"),
        _MONTH.dt.month().alias("Month"),
        pl.col(ALL).alias("All Cause"),
        pl.col(NATURAL).alias("Natural Cause"),
        *(pl.when(shown).then(cause).alias(name) for cause, name in _INJURIES.items()),
    )
