"""What works from this machine: one small request to each service. Nothing is stored."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial

from mortality_assets.home import Home
from mortality_assets.pull import delphi, files, socrata, world
from mortality_assets.pull.client import Client, Manner
from mortality_assets.pull.errors import PullError
from mortality_assets.pull.wonder_api import Api
from mortality_assets.settings.pull import PullSettings, Service

_LONGEST_SILENCE = 20
_BY_HAND = "`mortality pull --list --only {service}` says how to get its files by hand, for `mortality import`"
_ADVICE: dict[Service, str] = {
    "cdc": f"Without it there are no deaths by state. If it throttles you, set SOCRATA_APP_TOKEN. {_BY_HAND}",
    "wonder": "Without it there are no new deaths by sex and ten-year age. It refuses some hosting providers, "
    f'so try another network, or put "wonder" in pull.skip. {_BY_HAND}',
    "census": f"Without it there is no population, and so no death rates. {_BY_HAND}",
    "archive": f"Without it there are no releases of past years, and no states' history before 2020. {_BY_HAND}",
    "delphi": "A pull does without it. A week in which you do not pull then stays a gap",
    "jhu": f"Only the comparison of places by COVID-19 deaths needs it. {_BY_HAND}",
    "un": f"Only the comparison of places by COVID-19 deaths needs it. {_BY_HAND}",
    "world": f"Only other countries need it. {_BY_HAND}",
}


@dataclass(frozen=True)
class Finding:
    """How a service answered."""

    service: Service
    works: bool
    detail: str
    """What it said, or why it failed."""

    @property
    def advice(self) -> str:
        """What is lost while it fails, and what to do."""
        return _ADVICE[self.service].format(service=self.service)

    @property
    def fails_a_pull(self) -> bool:
        """Whether a pull would end with exit code 1."""
        return not self.works and self.service != "delphi"


def check(home: Home, services: Collection[str], say: Callable[[str], object] = lambda text: None) -> Iterator[Finding]:
    """Asks each service once. `world` is three publishers, and gives three findings."""
    settings = home.settings()[PullSettings]
    brief = settings.model_copy(
        update={"attempts": 1, "timeout_seconds": min(settings.timeout_seconds, _LONGEST_SILENCE)}
    )
    for service, probe in _probes(home, settings):
        if service in services:
            try:
                with Client(brief, say=say) as client:
                    yield Finding(service, True, probe(client))
            except PullError as error:
                yield Finding(service, False, str(error))


def _probes(home: Home, settings: PullSettings) -> list[tuple[Service, Callable[[Client], str]]]:
    one_file_each = {item.service: item for item in reversed(files.items(settings, stored=()))}
    abroad = [item for item in world.items(home, settings) if not item.name.startswith(world.EUROSTAT_DEATHS)]
    return [
        ("cdc", lambda client: f"{socrata.LIVE} was updated on {socrata.updated_at(socrata.LIVE, client)[:10]}"),
        ("wonder", lambda client: f"its provisional deaths are as of {Api(home, settings).as_of(client)}"),
        ("delphi", lambda client: f"its newest copy is of {delphi.intake_days(client)[-1]}"),
        *(
            (item.service, partial(_first_bytes, item.name, item.url))
            for item in (*reversed(one_file_each.values()), *abroad)
        ),
    ]


def _first_bytes(name: str, url: str, client: Client) -> str:
    try:
        client.read(url, manner=Manner(start_only=True))
    except PullError as error:
        raise PullError(f"{name}: {error}") from None
    return f"{name} is there"
