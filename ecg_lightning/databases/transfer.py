"""One attempt to fetch one file over HTTP, going on from where an earlier attempt stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING

from ecg_lightning.core.errors import EcgError
from ecg_lightning.core.files import sha256
from ecg_lightning.databases.checksums import parse_checksums
from ecg_lightning.databases.rate_limit import retry_after_s

if TYPE_CHECKING:
    from requests import Response

_CHUNK_BYTES = 2**15
# S3 can answer 403 where other servers answer 404.
_ABSENT = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND, HTTPStatus.GONE)


class DownloadError(EcgError):
    """A download failed. What is on disk is still good."""


class NotOnServerError(DownloadError):
    """The server does not have the file, so another attempt would not help."""


class UnreachableError(DownloadError):
    """The server did not answer in time, or could not be found."""


class ServerBusyError(DownloadError):
    """The server answered 503 and named no pause. It may be limiting the rate of requests, or it may be down."""


class RateLimitError(DownloadError):
    """The server wants fewer requests.

    Args:
        message: What happened.
        asked_s: The pause that the server asked for, if it named one.
    """

    def __init__(self, message: str, asked_s: float | None = None) -> None:
        super().__init__(message)
        self.asked_s = asked_s


def fetch_checksums(url: str, timeout_s: float) -> dict[str, str]:
    """Fetch a list of SHA-256 sums, and return the sum of each path."""
    with _request(url, timeout_s) as response:
        content = response.content
    try:
        return parse_checksums(content.decode())
    except ValueError as error:
        raise DownloadError(f"{url} arrived corrupt: it is no list of checksums") from error


class Transfer:
    """A file on its way from a server. Its bytes gather in a hidden file, which outlasts a failed run.

    Args:
        path: Where the file appears once its sum is right.
        checksum: Its SHA-256 sum.
        on_chunk: Is called with the number of bytes whenever some arrive. It may raise to end the transfer.
    """

    def __init__(self, path: Path, checksum: str, on_chunk: Callable[[int], None]) -> None:
        self._path = path
        self._partial = path.with_name(f".{path.name}.part")
        self._checksum = checksum
        self._on_chunk = on_chunk
        self.has_advanced = False
        """Whether the last attempt added to bytes that had arrived before it."""

    def attempt(self, url: str, timeout_s: float) -> None:
        """Fetch what is still missing, and put the file in place if its sum is right."""
        self.has_advanced = False
        self._path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with _request(url, timeout_s, first_byte=self._bytes_held()) as response:
                self._receive(response)
        except DownloadError:
            if not self._bytes_held():
                self._partial.unlink(missing_ok=True)
            raise
        if self._partial.is_file() and sha256(self._partial) == self._checksum:
            self._partial.replace(self._path)
            return
        self._partial.unlink(missing_ok=True)
        self.has_advanced = False
        raise DownloadError(f"{url} arrived corrupt: its SHA-256 is wrong")

    def _bytes_held(self) -> int:
        return self._partial.stat().st_size if self._partial.is_file() else 0

    def _receive(self, response: "Response") -> None:
        if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return  # nothing lies beyond the bytes that are held, and the sum will tell whether they are right
        # A server that ignores Range sends the whole file again.
        continues = response.status_code == HTTPStatus.PARTIAL_CONTENT
        with self._partial.open("ab" if continues else "wb") as file:
            for chunk in response.iter_content(_CHUNK_BYTES):
                file.write(chunk)
                self.has_advanced = continues
                self._on_chunk(len(chunk))


@contextmanager
def _request(url: str, timeout_s: float, first_byte: int = 0) -> Iterator["Response"]:
    """Yield a response whose body is still to be read. Whatever fails on the network raises a `DownloadError`."""
    import requests

    headers = {"Accept-Encoding": "identity"}  # a range of a compressed body would count other bytes
    if first_byte:
        headers["Range"] = f"bytes={first_byte}-"
    try:
        with requests.get(url, headers=headers, stream=True, timeout=timeout_s) as response:
            _check_status(url, response)
            yield response
    except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError) as error:
        raise DownloadError(f"{url} broke off") from error
    except requests.RequestException as error:
        raise UnreachableError(f"{url} did not answer ({type(error).__name__})") from error


def _check_status(url: str, response: "Response") -> None:
    status = response.status_code
    if response.ok or status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
        return
    message = f"{url} gave HTTP {status}"
    asked_s = retry_after_s(response.headers)
    if asked_s is not None:
        raise RateLimitError(f"{message} and asked for a pause of {asked_s:,.0f} s", asked_s)
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        raise RateLimitError(f"{message} (too many requests)")
    if status == HTTPStatus.SERVICE_UNAVAILABLE:
        raise ServerBusyError(message)
    if status in _ABSENT:
        raise NotOnServerError(message)
    raise DownloadError(message)
