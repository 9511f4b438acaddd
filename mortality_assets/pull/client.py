"""HTTP: retries, whole bodies or none, a token that goes to one host only, and the offline guard."""

import ipaddress
import os
import re
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from io import BytesIO
from typing import BinaryIO, Self

import httpx
import stamina

from mortality_assets.pull.errors import PullError, TooLarge, Unreachable
from mortality_assets.settings.pull import PullSettings
from mortality_assets.sources.wonder.reply import messages

OFFLINE = "MORTALITY_OFFLINE"
TOKEN = "SOCRATA_APP_TOKEN"
_TOKEN_HEADER = "X-App-Token"
_ASK_AGAIN = (202, 408, 429, 500, 502, 503, 504)
_TOO_LARGE = re.compile(r"time ?out|timed out|time limit|maximum allowed", re.IGNORECASE)
_LONGEST_WAIT = 300.0
_STRIKES = 3
"""Requests in a row that may use up their attempts before a host is left alone."""


@dataclass(frozen=True)
class Manner:
    """How a request differs from a plain download."""

    form: Mapping[str, str] | None = None
    """Makes it a POST."""
    pause: float = 0
    """The least wait between attempts."""
    patience: float = 1
    """Multiplies the timeout."""
    most_attempts: int | None = None
    can_shrink: bool = False
    """Whether the caller can ask for less. A timeout then raises `TooLarge`, and is not tried again."""
    start_only: bool = False
    """Hangs up after the first bytes."""


_USUAL = Manner()


class _Passing(PullError):
    """A failure that another attempt may not meet."""

    def __init__(self, cause: str, *, wait: float | None = None, strikes: int = 1) -> None:
        super().__init__(cause)
        self.wait, self.strikes = wait, strikes


def is_offline() -> bool:
    """Whether only this machine may be reached."""
    return os.environ.get(OFFLINE, "").strip().lower() not in ("", "0", "false")


def is_loopback(url: httpx.URL | str) -> bool:
    """Whether an address is this machine's, judged without looking the name up."""
    host = httpx.URL(url).host
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class Client:
    """One pull's connections. Every error names the host and the cause, and none holds the token."""

    def __init__(
        self,
        settings: PullSettings,
        *,
        transport: httpx.BaseTransport | None = None,
        say: Callable[[str], object] = lambda text: None,
    ) -> None:
        self.settings, self.say = settings, say
        self._token = os.environ.get(TOKEN, "").strip()
        if not re.fullmatch(r"[!-~]*", self._token):
            raise PullError(f"{TOKEN} holds spaces or other characters that no token has")
        self._strikes: Counter[bytes] = Counter()
        self._last_failure: dict[bytes, str] = {}
        stamina.instrumentation.set_on_retry_hooks([])  # `say` reports each retry.
        self._http = httpx.Client(
            transport=transport,
            trust_env=not is_offline(),  # A proxy is another machine.
            follow_redirects=True,
            headers={"User-Agent": "mortality-assets"},
            event_hooks={"request": [self._prepare]},
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._http.close()

    def read(self, url: str, params: Mapping[str, str | int] | None = None, manner: Manner = _USUAL) -> bytes:
        """A whole body."""
        body = BytesIO()
        self.save(str(httpx.URL(url, params=params)) if params else url, body, manner)
        return body.getvalue()

    def save(self, url: str, file: BinaryIO, manner: Manner = _USUAL) -> None:
        """Writes a whole body to a file."""
        host, settings = httpx.URL(url).netloc, self.settings
        attempts = min(settings.attempts, manner.most_attempts or settings.attempts)
        if self._strikes[host] >= _STRIKES:
            raise Unreachable(self._last_failure[host])

        def wait(error: BaseException) -> bool | float:
            if not isinstance(error, _Passing):
                return False
            doubled = settings.retry_seconds * 2.0 ** (attempt.num - 1)
            seconds = max(min(error.wait or doubled, _LONGEST_WAIT), manner.pause)
            if attempt.num < attempts:
                self.say(f"{error}. Trying again in {seconds:.0f} s")
            return max(seconds, 0.001)

        try:
            for attempt in stamina.retry_context(on=wait, attempts=attempts, timeout=None):
                with attempt:
                    self._attempt(url, file, manner)
        except _Passing as error:
            self._strikes[host] += error.strikes
            self._last_failure[host] = str(error)
            raise (Unreachable if self._strikes[host] >= _STRIKES else PullError)(str(error)) from None
        self._strikes[host] = 0

    def _prepare(self, request: httpx.Request) -> None:
        """Runs before each connection, a redirect's too."""
        if is_offline() and not is_loopback(request.url):
            raise Unreachable(f"{request.url.host} was not contacted, because {OFFLINE} is set")
        request.headers.pop(_TOKEN_HEADER, None)
        if self._token and str(request.url).startswith(f"{httpx.URL(self.settings.cdc_url)}/"):
            request.headers[_TOKEN_HEADER] = self._token

    def _attempt(self, url: str, file: BinaryIO, manner: Manner) -> None:
        host, form, timeout = httpx.URL(url).host, manner.form, self.settings.timeout_seconds
        limits = httpx.Timeout(timeout * manner.patience, connect=timeout)
        file.seek(0)
        file.truncate()
        try:
            with self._http.stream("POST" if form else "GET", url, data=form, timeout=limits) as response:
                if response.status_code != httpx.codes.OK:
                    raise self._refusal(host, response, manner)
                start, end = b"", b""
                for chunk in response.iter_bytes():
                    start, end = start + chunk[: 1000 - len(start)], chunk[-1:] or end
                    file.write(chunk)
                    if manner.start_only:
                        break
        except (httpx.ConnectError, httpx.TimeoutException, httpx.ProxyError) as error:
            if manner.can_shrink and isinstance(error, httpx.ReadTimeout):
                raise TooLarge(f"{host} did not answer in time") from None
            raise _Passing(f"{host} cannot be reached ({self._clean(error)})", strikes=_STRIKES) from None
        except (httpx.TooManyRedirects, httpx.UnsupportedProtocol, httpx.InvalidURL) as error:
            raise PullError(f"{host} redirects to nowhere ({self._clean(error)})") from None
        except httpx.HTTPError as error:
            raise _Passing(f"{host}'s reply was cut off ({self._clean(error)})") from None
        if re.search(rb"<(!doctype html|html|head|body)[\s>]", start, flags=re.IGNORECASE) and b"<page>" not in start:
            raise _Passing(f"{host} sent a web page in place of the data")
        # Without a stated length, only its last line break shows that a table is whole.
        framed = manner.start_only or "content-length" in response.headers or "transfer-encoding" in response.headers
        if not end or (not framed and response.url.path.endswith(".csv") and end != b"\n"):
            raise _Passing(f"{host}'s reply was cut off")

    def _refusal(self, host: str, response: httpx.Response, manner: Manner) -> PullError:
        response.read()
        reason = wonder_says = messages(response.text)
        with suppress(ValueError, KeyError, TypeError):
            reason = str(response.json()["message"])
        status = f"{response.status_code} {response.reason_phrase}".strip()
        cause = self._clean(f"{host} answered {status}{': ' if reason else ''}{reason}").rstrip(".")
        if manner.can_shrink and (response.status_code == httpx.codes.GATEWAY_TIMEOUT or _TOO_LARGE.search(reason)):
            return TooLarge(cause)
        bad_query = response.status_code == httpx.codes.INTERNAL_SERVER_ERROR and wonder_says
        if response.status_code in _ASK_AGAIN and not bad_query:
            return _Passing(cause, wait=_retry_after(response))
        return PullError(cause, status=response.status_code)

    def _clean(self, text: object) -> str:
        shown = str(text) or type(text).__name__
        return (shown.replace(self._token, "[token]") if self._token else shown)[:400]


def _retry_after(response: httpx.Response) -> float | None:
    text = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        return int(text) if text.isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    return None
