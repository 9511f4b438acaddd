"""A query for WONDER's API, which wants every field of the web form, used or not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

FINAL, PROVISIONAL = "D76", "D176"
YEAR, MONTH, WEEK, SEX, AGE = "V1-level1", "V1-level2", "V100-level2", "V7", "V5"
UNDERLYING_CODES, UNDERLYING_LIST, MULTIPLE_CODES = "V2", "V4", "V13"
_ALL = "*All*"


@dataclass(frozen=True)
class _Form:
    """A database's variables by number, and its radio buttons."""

    finders: tuple[int, ...]
    """Trees, such as places and dates."""
    lists: tuple[int, ...]
    race: int
    buttons: dict[str, int]


_BUTTONS = {"age": 5, "location": 9, "ucd": 2, "urban": 19}
_FORMS = {
    FINAL: _Form((1, 2, 9, 10, 27), (4, 5, 7, 8, 11, 12, 17, 19, 20, 21, 22, 23, 24, 25, 51, 52), 8, _BUTTONS),
    PROVISIONAL: _Form(
        (1, 2, 9, 10, 13, 25, 26, 27, 77, 79, 80, 100),
        (4, 5, 7, 11, 12, 17, 19, 20, 21, 22, 23, 42, 43, 44, 51, 52, 81, 89),
        42,
        _BUTTONS | {"death_location": 79, "death_urban": 89, "mcd": 13, "race": 42},
    ),
}
_MULTIPLE_CAUSES = (13, 15, 16, 26)
_OPTIONS = {
    "aar": "aar_none",
    "aar_pop": "0000",
    "javascript": "on",
    "precision": "1",
    "rate_per": "100000",
    "show_suppressed": "true",
    "show_totals": "false",
    "show_zeros": "true",
    "timeout": "600",
    "title": "mortality-assets",
}
_PROVISIONAL_ONLY = {
    "O_PR": "false",  # Leaves out Puerto Rico. The web form has no such field, yet the API demands it.
    "O_MMWR": "false",
    "O_dates": "YEAR",
    "O_export-format": "xls",
    "O_oc-sect1-request": "close",
    "dataset_code": PROVISIONAL,
    "dataset_label": "Provisional Mortality Statistics, 2018 through Last Week",
    "dataset_vintage": "",
    "saved_id": "",
}


def request_xml(
    database: str, groups: Sequence[str], years: Sequence[int] = (), causes: Mapping[str, Sequence[str]] | None = None
) -> str:
    """National deaths by some groups, in some years (MMWR years, if grouped by week) or in all.

    `causes` gives the codes to choose in a list of causes, by its variable.
    """
    fields = _blank_form(database)
    fields |= {f"B_{number}": [f"{database}.{group}"] for number, group in enumerate(groups, 1)}
    if WEEK in groups:
        fields["O_dates"] = ["MMWR"]
    if years:
        fields[f"F_{database}.{'V100' if WEEK in groups else 'V1'}"] = [str(year) for year in years]
    for variable, codes in (causes or {}).items():
        name = f"{database}.{variable}"
        if variable == UNDERLYING_LIST:
            fields |= {"O_ucd": [name], f"V_{name}": [*codes]}
        else:
            # Only a finder's regular mode is known to be echoed in the reply, and the echo proves the filter.
            fields |= {f"O_{variable}_fmode": ["freg"], f"F_{name}": [*codes], f"I_{name}": ["\n".join(codes)]}
    root = Element("request-parameters")
    for name, values in fields.items():
        parameter = SubElement(root, "parameter")
        SubElement(parameter, "name").text = name
        for value in values:
            SubElement(parameter, "value").text = value
    return tostring(root, encoding="unicode", short_empty_elements=False)


def _blank_form(database: str) -> dict[str, list[str]]:
    form, variable = _FORMS[database], f"{database}.V"
    fields = {"accept_datause_restrictions": "true", "action-Send": "Send", "stage": "request", f"V_{variable}6": "00"}
    fields |= {f"B_{n}": "*None*" for n in range(1, 6)} | {f"M_{n}": f"{database}.M{n}" for n in (1, 2, 3)}
    fields |= {f"O_{name}": value for name, value in _OPTIONS.items()}
    fields |= {f"O_{name}": f"{variable}{n}" for name, n in form.buttons.items()}
    fields |= {f"V_{variable}{n}": _ALL for n in form.lists}
    fields |= {f"VM_{database}.M6_{variable}{n}": "" if n == 10 else _ALL for n in ("1_S", 7, 10, 17, form.race)}
    for n in form.finders:
        fields |= {f"F_{variable}{n}": _ALL, f"V_{variable}{n}": "", f"finder-stage-{variable}{n}": "codeset"}
        fields |= {f"O_V{n}_fmode": "freg"} | ({} if n in _MULTIPLE_CAUSES else {f"I_{variable}{n}": _ALL})
    if database == PROVISIONAL:
        fields |= _PROVISIONAL_ONLY
        for n in _MULTIPLE_CAUSES:
            fields |= {f"O_V{n}_fmode": "fadv", f"V_{variable}{n}": "", f"V_{variable}{n}_AND": ""}
            if n not in form.finders:
                fields |= {f"L_{variable}{n}": _ALL, f"finder-stage-{variable}{n}": ""}
    return {name: [value] for name, value in fields.items()}
