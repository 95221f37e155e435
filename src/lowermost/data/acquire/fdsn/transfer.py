"""HTTP requests that wait their turn, try again, and say why they failed."""

import fcntl
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
from requests.auth import HTTPDigestAuth

from lowermost import __version__
from lowermost.data.acquire.fdsn.centres import EARTHSCOPE_HOSTS
from lowermost.errors import InputError, warn

_MOST_AT_EARTHSCOPE = 5  # connections; its usage guidelines allow no more
_LONGEST_BACKOFF = 600.0  # s
_LONGEST_WAIT = 3600.0  # s; a server that asks for more is not waited for
_MOST_REDIRECTS = 10
# USGS says with a 400 what the FDSN specification says with a 413.
_TOO_MANY_EVENTS = "exceeds search limit"


class TooLargeError(Exception):
    """The server asks for a smaller request."""


class RefusalError(InputError):
    """The server refuses a request for good. `status` and `text` are its answer, less any credentials."""

    def __init__(self, message: str, status: int, text: str) -> None:
        super().__init__(message)
        self.status, self.text = status, text


@dataclass(frozen=True)
class RequestPolicy:
    """How many requests run at once, and how one that fails is repeated: the settings `download.transfer`."""

    connections: int = 3
    retries: int = 5
    backoff: float = 2.0
    timeout: float = 120.0

    @classmethod
    def from_words(cls, text: str) -> "RequestPolicy":
        """The four values, with spaces between them."""
        connections, retries, backoff, timeout = map(float, text.split())
        return cls(int(connections), int(retries), backoff, timeout)


@dataclass(frozen=True)
class Login:
    """A bearer token, or a user and a password. `origin` names the environment variables that they came from."""

    origin: str
    secret: str = field(repr=False)
    user: str | None = field(default=None, repr=False)

    def authenticator(self) -> Any:
        """What `requests` takes as `auth`."""

        def bearer(request: Any) -> Any:
            request.headers["Authorization"] = f"Bearer {self.secret}"
            return request

        return HTTPDigestAuth(self.user, self.secret) if self.user else bearer

    def hidden(self, text: str) -> str:
        """A server's text without the credentials, should it echo them."""
        for word in filter(None, (self.secret, self.user)):
            text = text.replace(word, "***")
        return text


def host_name(url: str) -> str:
    """The host and port of a URL, fit to be a file name."""
    return re.sub(r"[^\w.-]|^\.", "_", urlsplit(url).netloc.lower())


@contextmanager
def _slot(url: str, count: int) -> Iterator[None]:
    """Hold one of a host's `count` connections, which all of this user's jobs share. A killed job frees its own."""
    folder = Path(tempfile.gettempdir()) / f"lowermost-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    host = host_name(url)
    if urlsplit(url).hostname in EARTHSCOPE_HOSTS:
        host, count = EARTHSCOPE_HOSTS[0], min(count, _MOST_AT_EARTHSCOPE)
    while True:
        for index in range(count):
            with (folder / f"{host}.{index}").open("a") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    continue
                yield
                return
        time.sleep(0.05)


def _retry_after(header: str) -> float:
    """The wait in s that a Retry-After header asks for, as seconds or as a date."""
    try:
        return float(header) if header.strip().isdigit() else parsedate_to_datetime(header).timestamp() - time.time()
    except ValueError:
        return 0.0


def _same_server(url: str, other: str) -> bool:
    """Whether credentials for `url` may go to `other`: the same host and port, or its step up to https."""
    first, second = urlsplit(url), urlsplit(other)
    ends = [(part.scheme, part.port or (443 if part.scheme == "https" else 80)) for part in (first, second)]
    return first.hostname == second.hostname and (ends[0] == ends[1] or ends == [("http", 80), ("https", 443)])


def _send(
    url: str, query: Mapping[str, Any] | None, body: str | None, login: Login | None, timeout: float
) -> requests.Response:
    """One try of a request.

    Redirects are followed here, since `requests` would turn a POST into an empty GET, and would answer another host's
    digest challenge with this one's password.
    """
    target = url
    with requests.Session() as session:
        for _ in range(_MOST_REDIRECTS):
            trusted = login if _same_server(url, target) else None
            if login and not trusted:
                warn(
                    f"{url} redirects to {urlsplit(target).netloc}, which is asked without the credentials in "
                    f"{login.origin}. If they are meant for it, name it in `download.centres`."
                )
            headers = {"User-Agent": f"lowermost/{__version__}"} | ({"Content-Type": "text/plain"} if body else {})
            response = session.request(
                "POST" if body else "GET",
                target,
                params=query,
                data=body,
                headers=headers,
                auth=trusted.authenticator() if trusted else None,
                timeout=timeout,
                allow_redirects=False,
            )
            if not response.is_redirect:
                return response
            target, query = urljoin(response.url, response.headers["Location"]), None
            body = None if response.status_code == 303 else body
    raise requests.TooManyRedirects


def _refusal(url: str, response: requests.Response, login: Login | None) -> InputError:
    status, said = response.status_code, " ".join((login.hidden(response.text) if login else response.text).split())
    if status in (401, 403) and login and not _same_server(url, response.url):
        return InputError(
            f"{url} redirects to {urlsplit(response.url).netloc}, which answered {status}. The credentials in "
            f"{login.origin} go to no other host. If they are meant for that one, name it in `download.centres`."
        )
    if status == 401 and login:
        cause = f"it does not accept the credentials in {login.origin}. Check them, and whether they have expired"
    elif status == 403 and login:
        cause = f"the account in {login.origin} has no right to these data. Ask for it, or leave the network out"
    elif status in (401, 403):
        cause = "it needs credentials, or has blocked this machine"
        cause += ". For restricted data, name them in `download.centres`" * ("/dataselect/" in url)
    elif status == 410:
        cause = "it is gone for good. Look up its new address"
    else:
        cause = "it does not accept the request"
    return RefusalError(f"{url} answered {status}: {cause}." + f" It says: {said[:300]}" * bool(said), status, said)


def request(
    url: str,
    policy: RequestPolicy,
    query: Mapping[str, Any] | None = None,
    body: str | None = None,
    login: Login | None = None,
    whole: Callable[[bytes], bool] = bool,
) -> bytes | None:
    """The answer to a GET, or to a POST of `body`; None if the server has no data.

    `whole` tells a complete answer from one that was cut off where HTTP itself cannot.
    """
    # The slot is kept while waiting, so that no other job takes it to a server that has asked for a pause.
    with _slot(url, policy.connections):
        for attempt in range(policy.retries + 1):
            wait = min(policy.backoff * 2**attempt, _LONGEST_BACKOFF)
            try:
                response = _send(url, query, body, login, policy.timeout)
            except requests.RequestException as error:
                broken = isinstance(error, requests.exceptions.ChunkedEncodingError)
                fault = "a cut-off answer" if broken else f"no connection ({type(error).__name__})"
                fault = "a time-out" if "timed out" in str(error) else fault
            else:
                status = response.status_code
                if status in (204, 404) or (status == 200 and response.headers.get("Content-Length") == "0"):
                    return None
                if status == 200 and whole(response.content):
                    return response.content
                if status in (413, 414) or (status == 400 and _TOO_MANY_EVENTS in response.text):
                    raise TooLargeError(url)
                if status not in (200, 408, 429) and status < 500:
                    raise _refusal(url, response, login)
                fault = "a cut-off or malformed answer" if status == 200 else f"status {status}"
                wait = max(wait, _retry_after(response.headers.get("Retry-After", "")))
            if wait > _LONGEST_WAIT:
                fault += f", asking for a pause of {wait / 3600:.1f} h"
                break
            if attempt < policy.retries:
                print(f"{url}: {fault}; trying again in {wait:.3g} s.", file=sys.stderr)
                time.sleep(wait)
    raise InputError(f"{url}: try {attempt + 1} ended with {fault}. Run again later: what has arrived is kept.")
