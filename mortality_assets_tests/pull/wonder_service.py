"""WONDER's API, as strict as its users report it to be. It serves the frames that a test gives it."""

import re
import time
from collections import defaultdict
from datetime import timedelta
from xml.etree import ElementTree

import polars as pl

from mortality_assets.vocabulary.causes import ICD_CODES
from mortality_assets_tests.pull import wonder_files
from mortality_assets_tests.pull.messages import Reply

BY_MONTH = ("V1-level2", "V7", "V5")
MOST_ROWS = 75_000
LISTED = {
    "GR113-019": ("cancer", "#Malignant neoplasms"),
    "GR113-046": ("diabetes", "#Diabetes mellitus"),
    "GR113-052": ("alzheimers", "#Alzheimer disease"),
    "GR113-054": ("heart_disease", "#Diseases of heart"),
    "GR113-070": ("cerebrovascular", "#Cerebrovascular diseases"),
    "GR113-076": ("influenza_pneumonia", "#Influenza and pneumonia"),
    "GR113-082": ("chronic_lower_respiratory", "#Chronic lower respiratory diseases"),
    "GR113-089": ("remaining_respiratory", "Other diseases of respiratory system"),
}
_NEEDED = {
    "D76": "B_5 M_1 M_2 M_3 O_age O_location O_ucd O_urban F_D76.V1 F_D76.V2 F_D76.V9 V_D76.V5 stage",
    "D176": "B_5 M_1 M_2 M_3 O_age O_location O_ucd O_urban O_mcd O_dates O_death_urban O_PR stage "
    "F_D176.V1 F_D176.V2 F_D176.V77 F_D176.V100 V_D176.V13 L_D176.V15",
}


class Refusal(Exception):
    """A bad query, which WONDER answers with a 500 and a message."""


def fields(request_xml):
    found = defaultdict(list)
    for parameter in ElementTree.fromstring(request_xml):
        found[parameter.findtext("name")] += [value.text or "" for value in parameter.iter("value")]
    return dict(found)


class Wonder:
    def __init__(self):
        self.as_of = None
        """Until it is set, every request is refused, as some networks' are."""
        self.reported = None
        """Gives the `all` and `covid` deaths by week, sex and age that were reported by a date."""
        self.history = self.causes = None
        self.pause, self._replied = 0, float("-inf")
        self.most_weekly_years = 3

    def serve(self, simulation, as_of):
        self.as_of, self.reported, self.history = as_of, simulation.reported, simulation.monthly_history

    def answer(self, database, form):
        too_soon = time.monotonic() - self._replied < self.pause
        try:
            if too_soon:
                return Reply("<page><message>Request rate exceeded</message></page>", 429)
            if not self.as_of:
                return Reply("<html>Access Denied</html>", 403)
            if form.get("accept_datause_restrictions") != "true":
                raise Refusal("To use this dataset, you must agree to its data use restrictions.")
            return self._results(database, fields(form["request_xml"]))
        except Refusal as refusal:
            return Reply(f"<page><message>{refusal}</message></page>", 500)
        finally:
            self._replied = time.monotonic()  # A refusal starts the pause again too.

    def _results(self, database, asked):
        if lacking := [name for name in _NEEDED[database].split() if name not in asked]:
            raise Refusal(f"Missing parameter {lacking[0]}, needed for stored procedure.")
        if foreign := [name for name in asked if re.search(r"D\d+\.", name) and f"{database}." not in name]:
            raise Refusal(f"{foreign[0]} is not a variable of this dataset.")
        groups = tuple(name.partition(".")[2] for n in range(1, 6) if (name := asked[f"B_{n}"][0]) != "*None*")
        by_week = groups == wonder_files.BY_WEEK
        if by_week != (asked.get("O_dates") == ["MMWR"]):
            raise Refusal("These groups do not fit the dates chosen.")
        dates = "V100" if by_week else "V1"
        known = range(1999, 2021) if database == "D76" else range(2018, self.as_of.year + 1)
        chosen = {dates: asked[f"F_{database}.{dates}"]} | _cause_filters(database, asked)
        if by_week and len(chosen[dates]) > self.most_weekly_years:
            return Reply("<html>Gateway Timeout</html>", 504)
        if groups == ("V1-level1",):  # It only asks the date, and the machine's year need not be the test's.
            rows = [((str(self.as_of.year), ""), "1,000")]
        elif wrong := set(chosen[dates]) - set(map(str, known)):
            raise Refusal(f"Code '{min(wrong)}' isn't a valid code value for variable ({database}.{dates}).")
        elif by_week:
            rows = wonder_files.weekly_rows(self, self.as_of, "covid" if chosen.get("V13") == ["U07.1"] else "all")
            rows = [row for row in rows if row[0][1][:4] in chosen[dates]]
        elif groups == BY_MONTH or (groups == (*BY_MONTH, "V4") and "V4" in chosen):
            rows = self._monthly_rows(chosen, provisional=database == "D176")
        else:
            raise Refusal("These groups cannot be combined with the lists chosen.")
        if len(rows) > MOST_ROWS:
            raise Refusal(f"This request produces {len(rows):,} rows, but {MOST_ROWS:,} is the maximum allowed.")
        if asked.get("O_V13_fmode") == ["fadv"]:
            chosen.pop("V13", None)  # No reply has been seen to echo a filter of the advanced mode.
        as_of = self.as_of if database == "D176" else None
        return Reply(wonder_files.reply(rows, as_of, chosen, groups, database) if rows else "<page><response/></page>")

    def _monthly_rows(self, chosen, provisional):
        if "V4" in chosen:
            columns = {
                column: [(f"{name} ({ICD_CODES[column]})", "")] for column, name in map(LISTED.get, chosen["V4"])
            }
        else:
            columns = {{"V01-Y89": "external"}[chosen["V2"][0]] if "V2" in chosen else "deaths": []}
        if (deaths := self.history if "deaths" in columns else self.causes) is None:
            return []
        deaths = deaths.filter(pl.col("month").dt.year().is_in([int(year) for year in chosen["V1"]]))
        rows = []
        for month, sex, group, *counts in deaths.select("month", "sex", "age_group", *columns).rows():
            recent = provisional and month > self.as_of - timedelta(days=270)
            label = f"{month:%b., %Y}" + (" (provisional and partial)" if recent else "")
            cell = ((label, ""), (sex.title(), ""), (wonder_files.age_label(group), ""))
            rows += [(*cell, *cause, wonder_files.count(n)) for cause, n in zip(columns.values(), counts, strict=True)]
        return rows


def _cause_filters(database, asked):
    """A list counts only if its radio button is chosen. A finder's mode says which of its two fields is read."""
    chosen = {}
    for button in ("O_ucd", "O_mcd"):
        for name in asked.get(button, []):
            variable = name.partition(".")[2]
            field = "F" if asked.get(f"O_{variable}_fmode") == ["freg"] else "V"
            if codes := [code for code in asked[f"{field}_{database}.{variable}"] if code not in ("", "*All*")]:
                chosen[variable] = codes
    return chosen
