"""Requests to OSRM, with its failures in plain words."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from http import HTTPStatus
from time import monotonic, sleep
from typing import Annotated, Any

import urllib3
from pydantic import Field
from urllib3 import BaseHTTPResponse, exceptions

from jaxroute.errors import InputError, ServerError
from jaxroute.model.values.fields import Flag, Positive, Record, Text
from jaxroute.model.values.validation import validated
from jaxroute.osrm.address import Address
from jaxroute.osrm.cache import Cache, resuming
from jaxroute.osrm.points import Point, as_text
from jaxroute.version import __version__

PAUSES = (0.5, 1, 2, 4)  # seconds before each further try
LONGEST_PAUSE = 60  # however long the server asks for
_PUBLIC_HOSTS, _PUBLIC_PACE = ("router.project-osrm.org", "routing.openstreetmap.de"), 1  # seconds a request
_MOST_BYTES = 2**30
_LONGEST_QUOTE = 200
_TOO_LONG = (HTTPStatus.REQUEST_URI_TOO_LONG, HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)  # as a proxy says it
_CHECK = "check that the URL and the profile are those of a recent OSRM server"


class TooBigError(ServerError):
    """A smaller request may succeed."""


class NoRouteError(ServerError):
    """No road leads from the one point to the other."""


class OffMapError(ServerError):
    """A server that only snaps within some radius found no road near this `point`."""

    def __init__(self, message: str, point: Point) -> None:
        super().__init__(message)
        self.point = point


class _Settings(Record):
    profile: Text
    timeout: Annotated[Positive, Field(le=86_400)]
    refresh: Flag


class Server:
    """Goes straight to the host that was named: through no proxy, and after no redirect."""

    def __init__(self, url: str, profile: str, timeout: float, refresh: bool) -> None:
        self.address = Address(url)
        self._settings = validated(_Settings, {"profile": profile, "timeout": timeout, "refresh": refresh})
        if not re.fullmatch(r"[\w-]+", self._settings.profile, re.ASCII):
            raise InputError("profile: is not a profile's name; write one word, such as driving")
        headers = self.address.headers | {"user-agent": f"jaxroute/{__version__}"}
        self._resuming = resuming(self._settings.refresh).capitalize()
        self._pool = urllib3.PoolManager(headers=headers, timeout=self._settings.timeout, retries=False)
        self._pace, self._last_asked = _PUBLIC_PACE * (self.address.host in _PUBLIC_HOSTS), -math.inf

    def cache(self, service: str) -> Cache:
        """The answers that this service has given before."""
        return Cache(self.address.url(self._settings.profile), service, self._settings.refresh)

    @contextmanager
    def asked(self, service: str, points: Sequence[Point], query: str) -> Iterator[dict[str, Any]]:
        """The answer. If the block can't find in it what it expects, that is put down to the server."""
        url = self.address.url(f"{service}/v1/{self._settings.profile}/{';'.join(map(as_text, points))}", query)
        answer = self._answer_in(*self._patiently_got(url), points)
        try:
            yield answer
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise self._error(f"its {service} is incomplete or malformed; {_CHECK}") from None

    def _patiently_got(self, url: str) -> tuple[int, bytes]:
        """The status and the content."""
        for pause in (*PAUSES, None):
            self._keep_pace()
            try:
                response = self._pool.request("GET", url, redirect=False, preload_content=False)
                with response:
                    content = response.read(_MOST_BYTES)
            except exceptions.ProtocolError:
                trouble, wish = "broke off the connection", 0.0
            except exceptions.HTTPError as error:
                raise self._error(self._in_words(error)) from None
            else:
                if response.headers.get("server", "").startswith("AirTunes"):
                    raise self._error("is macOS's AirPlay receiver, which has port 5000; start OSRM with --port 5001")
                if not _may_pass(response.status):
                    return response.status, content
                trouble, wish = f"answered {_status_name(response.status)}", _wished_pause(response)
            if pause is not None:
                sleep(min(max(pause, wish), LONGEST_PAUSE))
        raise self._error(f"{trouble}, {len(PAUSES) + 1} tries in a row; try again later. {self._resuming}")

    def _keep_pace(self) -> None:
        """The public servers' terms allow one request a second."""
        if (early := self._last_asked + self._pace - monotonic()) > 0:
            sleep(early)
        self._last_asked = monotonic()

    def _in_words(self, error: exceptions.HTTPError) -> str:
        """The library's own words may quote the URL."""
        match error:
            case exceptions.NameResolutionError():
                return "there is no such host; check its name"
            case exceptions.NewConnectionError():
                return f"can't be reached; check the host and the port, and that the server runs. {self._resuming}"
            case exceptions.TimeoutError():
                return (
                    f"gave no answer within {self._settings.timeout:g} s; raise the timeout, or wait. {self._resuming}"
                )
            case exceptions.SSLError():
                return "has no TLS that can be trusted; use http://, or name its authority's file in SSL_CERT_FILE"
        return f"its reply can't be read; {_CHECK}"

    def _answer_in(self, status: int, content: bytes, points: Sequence[Point]) -> dict[str, Any]:
        answer = _object_in(content)
        code, message = answer.get("code"), str(answer.get("message", ""))
        if status == HTTPStatus.OK and code == "Ok":
            return answer
        quote = self.address.without_secrets(f"{code}: {message}".removesuffix(": "))[:_LONGEST_QUOTE]
        reply = f"{self.address}: answered {_status_name(status)}" + (f" with {quote!r}" if code else "")
        if code == "TooBig" or status in _TOO_LONG:
            raise TooBigError(f"{reply}, however little was asked; raise its limits")
        if code == "NoRoute":
            raise NoRouteError(f"{reply}; {_CHECK}")
        place = re.search(r"coordinate (\d{1,9})$", message)
        if code == "NoSegment" and place and int(place[1]) < len(points):
            raise OffMapError(reply, points[int(place[1])])
        raise ServerError(f"{reply}; {_remedy(status)}")

    def _error(self, problem: str) -> ServerError:
        return ServerError(f"{self.address}: {problem}")


def _may_pass(status: int) -> bool:
    return status == HTTPStatus.TOO_MANY_REQUESTS or status >= HTTPStatus.INTERNAL_SERVER_ERROR


def _wished_pause(response: BaseHTTPResponse) -> float:
    with suppress(exceptions.InvalidHeader, OverflowError, ValueError):
        return urllib3.Retry().get_retry_after(response) or 0
    return 0


def _object_in(content: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(answer := json.loads(content), dict):
            return answer
    return {}


def _status_name(status: int) -> str:
    with suppress(ValueError):
        return f"{status} {HTTPStatus(status).phrase}"
    return str(status)


def _remedy(status: int) -> str:
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return "give the right user and password, or key, in the URL"
    if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
        return "a redirect is never followed, so give the URL that it leads to, if you trust that"
    return _CHECK
