"""Fetching a database's files, checked against its SHA256SUMS.txt."""

import hashlib
import logging
import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath
from typing import TypeVar

from tqdm.auto import tqdm

from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.core.files import write_text

CHECKSUMS = "SHA256SUMS.txt"
CONNECTIONS = 4
ATTEMPTS = 4
TIMEOUT_S = 30.0
FIRST_PAUSE_S = 0.5

T = TypeVar("T")


class DownloadError(EcgError):
    """What is on disk is still good."""


class _NotOnServer(DownloadError):
    pass


class _Unreachable(DownloadError):
    pass


def parse_checksums(text: str) -> dict[str, str]:
    """From path to hash. Raises ValueError where a line is not `<hash> <path>`."""
    matches = [re.fullmatch(r"([0-9a-fA-F]{64}) +\*?(.+)", line.strip()) for line in text.splitlines() if line.strip()]
    if not matches or not all(matches):
        raise ValueError("it is no list of checksums")
    return {match[2].removeprefix("./"): match[1].lower() for match in matches if match}


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_inside(name: str) -> bool:
    """Whether a path from a server or an archive stays in the folder that it is joined to."""
    path = PurePosixPath(name.replace("\\", "/"))
    return not path.is_absolute() and ".." not in path.parts and ":" not in name


class _Bar:
    """What pooch takes for a progress bar. It counts the bytes of all connections, and ends a transfer on request."""

    total = 0

    def __init__(self, bar: tqdm, stop: threading.Event) -> None:
        self._bar, self._stop = bar, stop
        self._finished = False

    def update(self, size: int) -> None:
        if self._stop.is_set():
            raise DownloadError("cancelled")
        if not self._finished:
            self._bar.update(size)

    def reset(self) -> None:
        self._finished = True  # pooch goes on to report the whole file again

    def close(self) -> None:
        pass


class Remote:
    """One database on a server. `urls` are the places where it may be, tried in order."""

    def __init__(self, urls: Sequence[str], folder: Path) -> None:
        self._folder = folder
        self._stop = threading.Event()
        for self._url in urls:
            try:
                self._listing = self._retry(CHECKSUMS, self._fetch_checksums)
                break
            except _NotOnServer:
                if self._url == urls[-1]:
                    raise
        self.checksums = parse_checksums(self._listing)

    def fetch(self, names: Sequence[str]) -> None:
        """Fetch files that are missing or wrong. Each appears under its name only once its hash is right."""
        import pooch

        pooch.get_logger().setLevel(logging.ERROR)
        for name in names:
            require(is_inside(name), f"{self._url} names the file {name}, which lies outside its folder.")
        failures: list[DownloadError] = []
        bar = tqdm(desc=f"Downloading {self._folder.name}", unit="B", unit_scale=True, delay=1)
        with bar, ThreadPoolExecutor(CONNECTIONS) as pool:
            try:
                for done, failure in enumerate(pool.map(lambda name: self._fetch_one(name, bar), names), start=1):
                    bar.set_postfix_str(f"{done} of {len(names)} files", refresh=False)
                    failures += [failure] if failure else []
            except BaseException:
                self._stop.set()
                raise
        if len(failures) < len(names):
            write_text(self._folder / CHECKSUMS, self._listing)
        if failures:
            cause = listing((failure for failure in failures if str(failure) != "cancelled"), most=1)
            raise DownloadError(f"{len(failures)} of {len(names)} files were not fetched: {cause}")

    def _fetch_one(self, name: str, bar: tqdm) -> DownloadError | None:
        import pooch

        def retrieve(name: str) -> None:
            path = self._folder / name
            progressbar = _Bar(bar, self._stop)
            downloader = pooch.HTTPDownloader(progressbar=progressbar, chunk_size=2**15, timeout=TIMEOUT_S)
            pooch.retrieve(f"{self._url}/{name}", self.checksums[name], path.name, path.parent, downloader=downloader)

        if name not in self.checksums:
            return DownloadError(f"{name} is not listed in {self._url}/{CHECKSUMS}")
        try:
            self._retry(name, retrieve)
        except DownloadError as error:
            if isinstance(error, _Unreachable):  # every other file would wait out its own time-outs
                self._stop.set()
            return error
        return None

    def _fetch_checksums(self, name: str) -> str:
        import requests

        response = requests.get(f"{self._url}/{name}", timeout=TIMEOUT_S)
        response.raise_for_status()
        text = response.content.decode()
        parse_checksums(text)
        return text

    def _retry(self, name: str, attempt: Callable[[str], T]) -> T:
        import requests

        url, failure = f"{self._url}/{name}", DownloadError("cancelled")
        for number in range(ATTEMPTS):
            if self._stop.is_set():
                raise DownloadError("cancelled")
            time.sleep(FIRST_PAUSE_S * (2**number - 1))
            try:
                return attempt(name)
            except requests.HTTPError as error:
                status = error.response.status_code if error.response is not None else 0
                if status in (401, 403, 404, 410):
                    raise _NotOnServer(f"{url} gave HTTP {status}") from error
                failure = DownloadError(f"{url} gave HTTP {status}")
            except requests.exceptions.ChunkedEncodingError:
                failure = DownloadError(f"{url} broke off {ATTEMPTS} times")
            except requests.RequestException as error:
                failure = _Unreachable(f"{url} did not answer ({type(error).__name__})")
            except ValueError:
                failure = DownloadError(f"{url} arrived corrupt {ATTEMPTS} times: its SHA-256 or its form is wrong")
        raise failure
