"""Countries by their ISO 3166 alpha-3 ids, and the few places that publishers of deaths count beside them."""

from contextlib import suppress

import pycountry

from mortality_assets.vocabulary.places import KOSOVO

UNITED_KINGDOM = "GBR"
UK_PARTS = {"GB-EAW": "England and Wales", "GB-NIR": "Northern Ireland", "GB-SCT": "Scotland"}

_NAMES = {
    **UK_PARTS,
    KOSOVO: "Kosovo",
    "TRA": "Transnistria",
    "BRN": "Brunei",
    "PSE": "Palestine",
    "RUS": "Russia",
    "TUR": "Turkey",
}
"""Places that ISO lacks, and those whose ISO name few would type."""
_IDS = {
    "KOS": KOSOVO,  # the World Mortality Dataset
    "XK": KOSOVO,  # Eurostat
    "EL": "GRC",
    "UK": UNITED_KINGDOM,
    "AUS2": "AUS",  # the Human Mortality Database
    "DEUTNP": "DEU",
    "FRATNP": "FRA",
    "NZL_NP": "NZL",
    "GBR_NP": UNITED_KINGDOM,
    "GBRTENW": "GB-EAW",
    "GBR_NIR": "GB-NIR",
    "GBR_SCO": "GB-SCT",
    **{spelling.upper(): place for place, name in _NAMES.items() for spelling in (place, name)},
}


def country_id(spelling: str) -> str | None:
    """The id of a country, from an ISO code, a publisher's code or an English name."""
    with suppress(LookupError):
        return _IDS.get(spelling.upper()) or str(pycountry.countries.lookup(spelling).alpha_3)
    return None


def country_name(place: str) -> str | None:
    """The short English name of the country with this id."""
    country = pycountry.countries.get(alpha_3=place)
    if place in _NAMES or country is None:
        return _NAMES.get(place)
    return str(getattr(country, "common_name", country.name))


def enclosing_places(place: str) -> list[str]:
    """The ids of the places that hold a NUTS region or a part of the United Kingdom, smallest first."""
    if place in UK_PARTS:
        return [UNITED_KINGDOM]
    country = None if country_name(place) else country_id(place[:2])
    return [*(place[:length] for length in range(len(place) - 1, 2, -1)), country] if country else []
