"""The recordings of one `ecg-review`. A few are open at a time, and a thread keeps their label files current."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ecg_lightning.core.allocator import release_free_memory
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.terminal import printable
from ecg_lightning.records import ReadOptions, Recording
from ecg_lightning.records.readers.registry import files_of
from ecg_lightning.review.folder import ReviewFolder
from ecg_lightning.review.review import Review
from ecg_lightning.review.web.traces import ecg_leads

log = logging.getLogger(__name__)

_MOST_OPEN = 2  # so that memory does not grow with the number of recordings
_TICK_S = 0.25
_QUIET_S = 1  # decisions come in bursts, and the label files are written after them
_RETRY_S = 5
_HEAVY_WORK_S = 0.05  # of CPU time


class OpenReview:
    """A review, with what the server keeps beside it.

    Attributes:
        review: The review.
        users: The number of threads that are working with it.
        export_error: Why its label files could not be written at the last try.
        has_failed_to_close: Whether that has been said, so that it is not said at every try.
        report: The report that was last written, which may then be served.
    """

    def __init__(self, review: Review) -> None:
        self.review = review
        self.users = 0
        self.export_error: str | None = None
        self.has_failed_to_close = False
        self.report: Path | None = None
        self._seen_revision = review.revision
        self._export_at = 0.0

    @cached_property
    def leads(self) -> list[Recording]:
        """The leads that the page shows."""
        return ecg_leads(self.review.recording, self.review.baseline.facts["second_lead"])

    def status(self) -> dict[str, Any]:
        """Return the review's status, and whether its label files are current."""
        return self.review.status() | {"is_exported": self.review.is_exported, "export_error": self.export_error}

    def export_if_due(self) -> None:
        """Write the label files if they lag behind, and no decision has come for a moment."""
        now = time.monotonic()
        if self.review.revision != self._seen_revision:
            self._seen_revision = self.review.revision
            self._export_at = now + _QUIET_S
        if now < self._export_at:
            return
        try:
            self.review.export()
            self.export_error = None
        except (EcgError, OSError) as error:
            self.export_error = printable(str(error))
            self._export_at = now + _RETRY_S


class _Entry:
    """What is kept of a recording whether its review is open or not."""

    def __init__(self, review: Review) -> None:
        self.name = review.name
        self.path = review.source.path
        self.duration_s = review.recording.duration_s
        self.last_status = review.status()
        self._files = files_of(self.path)
        self._stamps = self._read_stamps()

    def require_unchanged(self) -> None:
        """Refuse to show, or to label, a signal that may no longer be the one that was first opened."""
        require(
            self._read_stamps() == self._stamps,
            f"{self.path} has been changed or moved. Your decisions are saved. Start ecg-review again.",
        )

    def _read_stamps(self) -> list[tuple[int, int]]:
        stats = [file.stat() for file in self._files if file.exists()]
        return [(stat.st_size, stat.st_mtime_ns) for stat in stats]


@dataclass
class Workspace:
    """The recordings that the page offers, by their numbers from 0. `with` closes them.

    Attributes:
        folder: Where their reviews are.
        options: How they are read.
        refused: Why each of the other inputs is not offered.
    """

    folder: ReviewFolder
    options: ReadOptions
    refused: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._entries: list[_Entry] = []
        self._open: dict[int, OpenReview] = {}  # the one that was used last comes last
        self._lock = threading.Lock()
        self._is_closing = threading.Event()
        self._exporter = threading.Thread(target=self._keep_exporting, daemon=True)

    def __enter__(self) -> Self:
        self._exporter.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closing.set()
        self._exporter.join()
        with ExitStack() as closing:  # which closes the others too if one fails
            for opened in self._open.values():
                closing.callback(opened.review.close)

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, review: Review) -> None:
        """Offer a review that `folder` has opened. The first stays open, and the others are closed until needed."""
        entry = _Entry(review)
        with self._lock:
            if self._entries:
                review.close()
            else:
                self._open[0] = OpenReview(review)
            self._entries.append(entry)

    def listing(self) -> list[dict[str, Any]]:
        """Name each recording, and say how far its review has come."""
        rows = []
        for number, entry in enumerate(self._entries):
            opened = self._open.get(number)
            status = opened.review.status() if opened else entry.last_status
            counts = {"beats": sum(status["beat_counts"].values()), "beats_confirmed": status["beats_confirmed"]}
            rows.append({"name": printable(entry.name), "duration_s": entry.duration_s, **counts})
        return rows

    @contextmanager
    def using(self, number: int) -> Iterator[OpenReview]:
        """Open a recording's review if need be, and keep it open during the block."""
        require(number < len(self), f"There is no recording {number}.")
        self._entries[number].require_unchanged()
        with self._lock:
            opened = self._open.pop(number, None) or self._reopen(self._entries[number])
            self._open[number] = opened
            opened.users += 1
        try:
            with _releasing_memory():
                yield opened
        finally:
            with self._lock:
                opened.users -= 1

    def _reopen(self, entry: _Entry) -> OpenReview:
        return OpenReview(self.folder.open(entry.path, self.options, entry.name))

    def _keep_exporting(self) -> None:
        while not self._is_closing.wait(_TICK_S):
            with self._lock:
                all_open = list(self._open.items())
            for _, opened in all_open:
                with _releasing_memory():
                    opened.export_if_due()
            for number, opened in all_open[:-_MOST_OPEN]:
                self._close_if_idle(number, opened)

    def _close_if_idle(self, number: int, opened: OpenReview) -> None:
        if not opened.review.is_exported:
            return
        try:
            opened.review.bring_files_up_to_date()  # which may take seconds, and so comes before the lock
            with self._lock:
                if not opened.users:
                    self._entries[number].last_status = opened.review.status()
                    self._open.pop(number).review.close()
        except (EcgError, OSError) as error:
            if not opened.has_failed_to_close:
                log.warning(printable(str(error)))
            opened.has_failed_to_close = True


@contextmanager
def _releasing_memory() -> Iterator[None]:
    """Give back what heavy work has freed. Or else each thread would keep as much as it ever needed."""
    start = time.thread_time()
    yield
    if time.thread_time() - start > _HEAVY_WORK_S:
        release_free_memory()
