"""What a filter in a WONDER footer leaves out. One that names every value, or every stated age, leaves out nothing."""

import re

from mortality_assets.sources.decoding import normalise
from mortality_assets.sources.wonder import footer
from mortality_assets.vocabulary.ages import age_bounds
from mortality_assets.vocabulary.icd import Codes, codes
from mortality_assets.vocabulary.states import STATES

UNDERLYING = re.compile(
    r"(ucd_)?(icd_10_113_cause_list|icd_10_codes|icd_chapter|icd_sub_chapter|(underlying_)?cause_of_death"
    r"|drug_alcohol_induced(_causes?)?|injury_intent|injury_mechanism_all_other_leading_causes)"
)
"""The lists from which an underlying cause is chosen. A name with MCD means any mention, which is another count."""

_ALL = re.compile(
    r"\*?all\*?( (ages|categories|causes( of death)?|genders|origins|places|races|sexes|values|weekdays))?"
    r"|(\*all\* \()?the united states\)?"
)
_URBANIZATION = "large central metro|large fringe metro|medium metro|small metro|micropolitan|noncore"
_VALUES = {
    "sex|gender": "female|male",
    "states?": "|".join(STATES).lower(),
    "census_regions?": "northeast|midwest|south|west",
    "hhs_regions?": "|".join(f"hhs region #{number}" for number in range(1, 11)),
    "20(06|13)_urbanization": _URBANIZATION,
    "hispanic_origin": "hispanic or latino|not hispanic or latino|not stated",
    "race": "american indian or alaska native|asian or pacific islander|black or african american|white",
    "single_race_6": "american indian or alaska native|asian|black or african american|white|more than one race"
    "|native hawaiian or other pacific islander|not available",
    "autopsy": "no|yes|unknown",
    "weekday": "sunday|monday|tuesday|wednesday|thursday|friday|saturday|unknown",
    "place_of_death": "medical facility - inpatient|medical facility - outpatient or er|decedent's home|other"
    "|medical facility - dead on arrival|medical facility - status unknown|hospice facility"
    "|nursing home/long term care|place of death unknown",
}
"""The names of filters, each with all the values that it offers."""
_INTENTS = {
    "unintentional": "V01-X59,Y85-Y86",
    "suicide": "X60-X84,Y87.0",
    "homicide": "X85-Y09,Y87.1",
    "undetermined": "Y10-Y34,Y87.2,Y89.9",
    "legal intervention / operations of war": "Y35-Y36,Y89.0-Y89.1",
    "non-injury, no intent classified": "A00-R99,U07,Y40-Y84,Y88",
}
"""Injury Intent is the one list whose labels lack their codes."""
_EVERY_CAUSE = codes("A00-R99,U07,V01-Y89")
_WITHHELD = "999--999"
_LIST = r"\*?[A-Z]\d\d[-A-Z\d.,*\s]*"
_LONGEST_SHOWN = 300


def restriction(name: str, value: str, *, provisional: bool) -> str | None:
    """A filter as a refusal shows it; None if it leaves out no deaths but those of unstated age."""
    if _ALL.fullmatch(value.lower()):
        return None
    left_out = _left_out(name, value)
    if left_out == [] and provisional and UNDERLYING.fullmatch(normalise(name)) and _WITHHELD not in value:
        left_out = [f"{_WITHHELD}, the last six months' injuries"]
    if left_out == []:
        return None
    chosen = footer.items(value)
    if left_out and len(left_out) < len(chosen):
        return f"{name} leaves out {', '.join(left_out)}"
    if len(value) > _LONGEST_SHOWN:
        value = "; ".join(re.sub(rf"^({_LIST}) \(.*", r"\1", item) for item in chosen)
    return f"{name}: {value[:_LONGEST_SHOWN]}{'...' * (len(value) > _LONGEST_SHOWN)}"


def codes_in(entry: str) -> Codes | None:
    """The codes of `I11`, `I11 (Hypertensive heart disease)` or `#Diseases of heart (I00-I09,I11,I13,I20-I51)`."""
    entry = _INTENTS.get(entry.strip().lower(), entry)
    match = re.fullmatch(rf"({_LIST})(\(.*\))?", entry) or re.fullmatch(rf".*\(({_LIST})\)", entry)
    try:
        return codes(match[1]) if match else None
    except ValueError:
        return None


def spell(found: Codes) -> list[str]:
    """A set of codes as categories and ranges, such as `X45` and `Y10-Y14`."""
    runs: list[list[int]] = []
    for code in sorted(found):
        if runs and runs[-1][1] == code - 1:
            runs[-1][1] = code
        else:
            runs.append([code, code])

    def name(code: int, *, whole: bool) -> str:
        return f"{chr(ord('A') + code // 1000)}{code % 1000 // 10:02d}{'' if whole else f'.{code % 10}'}"

    spelled = []
    for first, last in runs:
        whole = first % 10 == 0 and last % 10 == 9
        spelled.append("-".join(dict.fromkeys([name(first, whole=whole), name(last, whole=whole)])))
    return spelled


def _left_out(name: str, value: str) -> list[str] | None:
    """The values that a filter does not name; None if we do not know them all."""
    key = re.sub("^(residence|occurrence)_", "", normalise(name))
    if footer.dimension(name) == "age":
        return _ages_left_out(footer.items(value))
    if UNDERLYING.fullmatch(key):
        return spell(_EVERY_CAUSE.difference(*filter(None, map(codes_in, footer.items(value)))))
    values = next((values for names, values in _VALUES.items() if re.fullmatch(names, key)), None)
    if values is None:
        return None
    # A state is followed by its code, and a region by its number or its states.
    chosen = [
        re.sub(r"^census region \d: | ?\(.*\)$|(?<=\d) .*", "", item) for item in re.split(r"[;,] ?", value.lower())
    ]
    return [wanted.title() for wanted in values.split("|") if wanted not in chosen]


def _ages_left_out(labels: list[str]) -> list[str] | None:
    try:
        bands = [age_bounds(label) for label in labels if label.lower() not in ("not stated", "ns")]
    except ValueError:
        return None
    gaps, next_age = [], 0
    for first, last in sorted(bands, key=lambda band: band[0]):
        if first > next_age:
            gaps.append(f"age {next_age}" if first == next_age + 1 else f"ages {next_age}-{first - 1}")
        if last is None:
            return gaps
        next_age = last + 1
    return [*gaps, f"ages {next_age}+"]
