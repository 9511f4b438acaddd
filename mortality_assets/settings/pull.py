"""Where `mortality pull` downloads from, how patiently, and when."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from mortality_assets.settings.base import Section

Service = Literal["cdc", "wonder", "census", "archive", "delphi", "jhu", "un", "world"]
_CRON_RANGES = ((0, 59), (0, 23), (1, 31), (1, 12), (0, 7))


def _address(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or re.search(r"\s", text):
        raise ValueError("must be an address such as https://data.cdc.gov")
    if parts.username or parts.password or parts.query or parts.fragment:
        raise ValueError("must hold no password or query, because settings are published with the results")
    return text.rstrip("/")


def _cron(text: str) -> str:
    fields = text.split()
    term = r"(\*|\d+(-\d+)?)(/[1-9]\d*)?"
    if len(fields) != len(_CRON_RANGES) or not all(
        re.fullmatch(f"{term}(,{term})*", field)
        and all(low <= int(number) <= high for number in re.findall(r"(?<![/\d])\d+", field))
        for field, (low, high) in zip(fields, _CRON_RANGES, strict=True)
    ):
        raise ValueError("must be five cron fields in numbers, such as '0 20 * * 3'")
    return text


Address = Annotated[str, AfterValidator(_address)]
Cron = Annotated[str, AfterValidator(_cron)]


class PullSettings(Section):
    """Downloads. A token for data.cdc.gov goes in the variable SOCRATA_APP_TOKEN, never here."""

    section = "pull"

    skip: tuple[Service, ...] = ()
    """Services to leave out: cdc, wonder, census, archive, delphi, jhu, un, world."""
    world: bool = False
    """Whether to fetch other countries' deaths. `mortality pull --only world` turns this on for the home too."""
    cdc_url: Address = "https://data.cdc.gov"
    """CDC's open data (Socrata)."""
    wonder_url: Address = "https://wonder.cdc.gov"
    """CDC WONDER."""
    census_url: Address = "https://www2.census.gov/programs-surveys/popest"
    """The Census Bureau's population estimates."""
    archive_url: Address = "https://raw.githubusercontent.com"
    """The host of the public repositories that kept past releases."""
    jhu_url: Address = "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data"
    """Johns Hopkins' COVID-19 deaths."""
    un_url: Address = "https://population.un.org/wpp/assets/Excel%20Files"
    """The UN's World Population Prospects."""
    delphi_url: Address = "https://delphi.cmu.edu/epidata/v5"
    """The Delphi group's archive of CDC's releases by state."""
    world_mortality_url: Address = "https://raw.githubusercontent.com/akarlinsky/world_mortality/main"
    """The World Mortality Dataset."""
    stmf_url: Address = "https://www.mortality.org/File/GetDocument/Public/STMF/Outputs"
    """The Human Mortality Database's Short-term Mortality Fluctuations."""
    eurostat_url: Address = "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data"
    """Eurostat's tables."""
    census_vintages: tuple[Annotated[int, Field(ge=2021, le=2200)], ...] = ()
    """Further Census vintages to download. Those up to 2020 always come, and so do the two newest."""
    delphi_weeks: int = Field(12, ge=0, le=400)
    """How many weeks back Delphi is asked for the releases by state that the home lacks."""
    wonder_causes: bool = True
    """Whether to ask WONDER for the history by cause, which only the analysis of causes needs."""
    wonder_first_year: int = Field(2020, ge=2018, le=2200)
    """The first MMWR year of the weekly deaths asked of WONDER."""
    wonder_pause_seconds: float = Field(16, ge=0)
    """The wait after a reply from WONDER, which refuses requests less than 15 seconds apart."""
    page_rows: int = Field(50_000, ge=1)
    """Rows asked of data.cdc.gov in one request."""
    attempts: int = Field(5, ge=1, le=20)
    """How often a request is tried, if it fails in a way that may pass."""
    retry_seconds: float = Field(2, ge=0)
    """The wait before the second attempt. It doubles for each further one."""
    timeout_seconds: float = Field(60, gt=0)
    """How long a server may be silent. WONDER gets ten times as long."""
    weekly_cron: Cron = "0 20 * * 3"
    """When the weekly pull runs, in New York time. Restart Dagster after a change."""
    daily_cron: Cron = "0 20 * * 0-2,4-6"
    """When the check for releases on other days runs."""

    def address(self, service: Service) -> str:
        """A service's base address. `world` has three, and this is the first."""
        return self.world_mortality_url if service == "world" else str(getattr(self, f"{service}_url"))


class LiveSettings(Section):
    """The sources that CDC still updates every week."""

    section = "live"

    quiet_days: int = Field(14, ge=1)
    """A warning is given when the newest release of one is older than this."""
