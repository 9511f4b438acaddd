"""Why a download failed."""

from mortality_assets.errors import MortalityError


class PullError(MortalityError):
    """Something could not be downloaded. `status` is the HTTP status, if the server refused."""

    def __init__(self, cause: str, *, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


class Unreachable(PullError):
    """The host was not contacted, or has failed so often that it is left alone."""


class TooLarge(PullError):
    """The server gave up on a query, or never answered it. A smaller one may succeed."""
