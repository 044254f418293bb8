"""Measure ecg-review on a day and on ten days of 360 Hz, made by repeating MIT-BIH's record 208.

It starts the real command, and times the requests that the page makes. The day is labelled by the command. Labelling
ten days takes minutes, so they get the day's labels ten times over, unless --label_all is given.
"""

import argparse
import http.client
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from long_records import DAY_S, RATE_HZ, write_record

from ecg_lightning.databases.sources import RecordingSource
from ecg_lightning.prediction.labels import Beats, Labels
from ecg_lightning.records import ReadOptions, open_recording
from ecg_lightning.review.baseline import Baseline
from ecg_lightning.review.folder import identity_of
from ecg_lightning.review.journal import JOURNAL_SUFFIX, Journal

_PROGRAM = "import sys; from ecg_lightning.cli.review import main; sys.exit(main())"
_USUAL_WINDOW_S = 25  # the page loads two and a half views of 10 s
_COLUMNS = 2500
_WINDOWS = 30
_DECISIONS = 5
_PAUSE_S = 0.1
_DAYS = 10


class Server:
    """A running ecg-review, which has one recording."""

    def __init__(self, process: subprocess.Popen) -> None:
        self._process = process
        self._address = urlsplit(next(line for line in process.stdout if "http://" in line).split()[-1])
        self._rng = np.random.default_rng(0)
        self.facts, _ = self.ask("facts")

    def ask(self, what: str, body: dict | None = None) -> tuple[Any, float]:
        """Return the answer to a request, and the seconds until all of it had come."""
        start = time.perf_counter()
        with closing(http.client.HTTPConnection(self._address.netloc)) as connection:
            method, content = ("GET", None) if body is None else ("POST", json.dumps(body))
            path = f"{self._address.path}api/recordings/0/{what}"
            connection.request(method, path, content, {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = response.read()
        seconds = time.perf_counter() - start
        assert response.status == http.HTTPStatus.OK, answer
        return json.loads(answer), seconds

    def window_s(self, duration_s: float) -> float:
        """Time a window at a random place."""
        size = int(duration_s * RATE_HZ)
        start = self._rng.integers(self.facts["length"] - size)
        return self.ask(f"window?start={start}&stop={start + size}&columns={_COLUMNS}")[1]

    def decision_s(self, **action: object) -> float:
        """Time a decision, until it is on disk."""
        status, _ = self.ask("status")
        return self.ask("decisions", {"revision": status["revision"], "action": action})[1]

    def peak_mb(self) -> float:
        """Return the most memory that the process has had."""
        (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{self._process.pid}/status").read_text())
        return int(kilobytes) / 1024


@contextmanager
def _started(record: Path, occasion: str) -> Iterator[Server]:
    command = [sys.executable, "-c", _PROGRAM, record, f"--out={_out_of(record)}", "--no_browser"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            server = Server(process)
            print(f"  {occasion}: {time.perf_counter() - start:.1f} s, {server.peak_mb():.0f} MB")
            yield server
        finally:
            process.terminate()
            process.communicate()


def _print_times(work: str, seconds: list[float]) -> None:
    print(f"  {work}: median {1000 * np.median(seconds):.0f} ms, slowest {1000 * max(seconds):.0f} ms")


def _windows_after_a_decision(server: Server) -> list[float]:
    """Time windows while the server makes the page's lists and overview again, and writes the label files."""
    seconds = []
    with ThreadPoolExecutor() as pool:
        reloads = [pool.submit(server.ask, what) for what in ("families", "least-sure", "overview")]
        while not (all(reload.done() for reload in reloads) and server.ask("status")[0]["is_exported"]):
            seconds.append(server.window_s(_USUAL_WINDOW_S))
            time.sleep(_PAUSE_S)
    return seconds


def _measure(server: Server) -> None:
    for duration_s in (_USUAL_WINDOW_S, server.facts["longest_window_s"]):
        _print_times(f"A window of {duration_s:.0f} s", [server.window_s(duration_s) for _ in range(_WINDOWS)])

    families, _ = server.ask("families")
    largest = max(families, key=lambda family: family["size"])
    target = {"type": "family", "number": largest["number"]}
    labels = ["FS"[decision % 2] for decision in range(_DECISIONS)]
    relabelling = [server.decision_s(type="relabel", target=target, label=label) for label in labels]
    _print_times(f"Relabelling the largest family, of {largest['size']:,} beats", relabelling)
    _print_times("Undoing that", [server.decision_s(type="undo") for _ in range(_DECISIONS - 1)])
    _print_times("A window just after a decision", _windows_after_a_decision(server))
    for what in ("families", "overview"):
        print(f"  The {what}: {1000 * server.ask(what)[1]:.0f} ms")
    print(f"  Splitting the family: {1000 * server.decision_s(type='split', target=target):.0f} ms")
    print(f"  The report: {server.ask('report', {})[1]:.1f} s")
    print(f"  Peak memory: {server.peak_mb():.0f} MB")


def _out_of(record: Path) -> Path:
    return record.with_name(f"{record.name}-review")


def _begin_review_by_repeating(day: Path, record: Path) -> None:
    """Write the journal that labelling the record would give, from that of one of its days."""
    with closing(Journal(_out_of(day) / f"{day.name}{JOURNAL_SUFFIX}")) as journal:
        of_day, descriptors, origin = journal.baseline(), journal.descriptors(), journal.note("origin")
    labels = of_day.state.labels()
    beats = Beats(
        sample=np.concatenate([labels.beats.sample + number * labels.length for number in range(_DAYS)]),
        label=np.tile(labels.beats.label, _DAYS),
        confidence=np.tile(labels.beats.confidence, _DAYS),
    )
    rhythms = [
        replace(episode, start_s=episode.start_s + shift_s, end_s=episode.end_s + shift_s)
        for shift_s in range(0, _DAYS * DAY_S, DAY_S)
        for episode in labels.rhythms
    ]
    descriptors = np.tile(descriptors, (_DAYS, 1))
    repeated = Labels(labels.rate_hz, _DAYS * labels.length, beats, rhythms, labels.unreadable)
    identity = identity_of(RecordingSource.of(record, ReadOptions(), open_recording(record)))
    path = _out_of(record) / f"{record.name}{JOURNAL_SUFFIX}"
    baseline = Baseline.of(of_day.facts, repeated, descriptors)
    Journal.create(path, baseline, descriptors, recording=identity, origin=origin).close()


def _review(record: Path, first_start: str) -> None:
    with _started(record, first_start) as server:
        _measure(server)
    with _started(record, "A later start") as server:
        assert server.ask("status")[0]["decisions"] == 2


def main() -> None:
    """Write each record to a temporary folder, review it, and start its review again."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--label_all", action="store_true", help="let the command label the ten days too")
    labels_all = parser.parse_args().label_all
    with tempfile.TemporaryDirectory() as scratch:
        day, ten_days = Path(scratch, "day"), Path(scratch, "ten")
        print("A day")
        write_record(day, days=1)
        _review(day, "The first start, which labels it")
        print("Ten days")
        write_record(ten_days, _DAYS)
        if not labels_all:
            _begin_review_by_repeating(day, ten_days)
        _review(ten_days, f"The first start, {'which labels it' if labels_all else 'with the labels of the day'}")


if __name__ == "__main__":
    main()
