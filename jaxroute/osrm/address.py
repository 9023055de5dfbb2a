"""A server's URL, taken apart so that its secrets go into requests and nowhere else."""

import re
from contextlib import suppress
from urllib.parse import unquote

from urllib3.exceptions import LocationParseError
from urllib3.util import Url, make_headers, parse_url

from jaxroute.errors import InputError

_SERVICE = re.compile(r"/(table|route|nearest|trip|match)/v1(/|$)")
_SHORTEST_SECRET = 4  # blanking out anything shorter would garble a message


class Address:
    """As text it is only the scheme, host and port: a key may stand in the path or the query too."""

    def __init__(self, url: object) -> None:
        parts = _parts_of(url)
        self.host = parts.host
        self._origin = Url(parts.scheme, host=parts.host, port=parts.port).url
        self._path, self._query = (parts.path or "").rstrip("/"), parts.query or ""
        # Latin-1 passes the bytes on as they are.
        user, _, password = unquote(parts.auth or "", "latin-1").partition(":")
        self.headers = make_headers(basic_auth=f"{user}:{password}" if parts.auth else None, accept_encoding=True)
        keys = [pair.partition("=")[2] or pair for pair in self._query.split("&")]
        logins = [*(parts.auth or "").split(":", 1), self.headers.get("authorization", "").removeprefix("Basic ")]
        self._secrets = {form for word in (*logins, *keys, *self._path.split("/")) for form in (word, unquote(word))}

    def __repr__(self) -> str:
        return self._origin

    def url(self, path: str, query: str = "") -> str:
        """Without the user and the password, which go in the `headers`."""
        return f"{self._origin}{self._path}/{path}?{'&'.join(filter(None, (query, self._query)))}"

    def without_secrets(self, text: str) -> str:
        """A server may quote the request in its reply. OSRM puts a few letters of a bad URL in quotation marks."""
        text = re.sub(r': ".*"$', "", text)
        for secret in sorted(self._secrets, key=len, reverse=True):
            if len(secret) >= _SHORTEST_SECRET:
                text = text.replace(secret, "***")
        return text


def _parts_of(url: object) -> Url:
    """No message quotes the URL, as it isn't known which part of a bad one is secret."""
    parts = None
    if isinstance(url, str):
        with suppress(LocationParseError, UnicodeError):
            parts = parse_url(url.strip())
    # After an unescaped / in a password, the user's name would pass for the host.
    if parts is None or parts.scheme not in ("http", "https") or not parts.host or _has_stray_login(parts):
        raise InputError(
            "osrm: is not a server's URL; write it like http://localhost:5001, "
            "with any / ? # or @ in a password or key as %2F, %3F, %23 or %40"
        )
    if service := _SERVICE.search(parts.path or ""):
        raise InputError(f"osrm: names a service; end the URL before /{service[1]}/v1, and give the profile by itself")
    return parts


def _has_stray_login(parts: Url) -> bool:
    return "@" in parts.request_uri or parts.fragment is not None
