"""Labelling one input, and saying what was found. This is what a worker does."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecg_lightning.cli.batch.fingerprints import recording_checksum
from ecg_lightning.cli.batch.summary import row_of_result
from ecg_lightning.cli.common import error_message
from ecg_lightning.cli.inputs import Input
from ecg_lightning.core.errors import EcgError
from ecg_lightning.records import ReadOptions

if TYPE_CHECKING:
    from ecg_lightning.prediction import Predictor


@dataclass(frozen=True)
class Task:
    """An input, and a folder of its own to write its results to."""

    source: Input
    folder: Path


@dataclass
class Outcome:
    """What came of a task. With neither a row nor an error, the file was passed by as no recording.

    Attributes:
        lines: What is still to be printed about it.
        error: Why it was not labelled.
        row: Its row of the summary, if it was labelled.
        recording: The checksum of its files before they were read.
    """

    lines: list[str] = field(default_factory=list)
    error: str | None = None
    row: dict[str, Any] | None = None
    recording: str = ""


@dataclass
class Labeller:
    """Does tasks. Whatever is wrong with one input goes into its outcome, and only bad models raise an error.

    Args:
        read_options: How to read the inputs.
        load_predictor: Loads the models. It is called for the first input that opens, so bad input is refused at once.
        out: The folder that the results will be moved to, for messages.
        report: Whether to write the HTML report.
    """

    read_options: ReadOptions
    load_predictor: Callable[[], "Predictor"]
    out: Path
    report: bool
    _predictor: "Predictor | None" = field(default=None, init=False)

    def __call__(self, task: Task, announce: Callable[[str], None] | None = None) -> Outcome:
        """Label an input. If `announce` is given, it gets the lines on what the file holds, before the long work."""
        source = task.source
        outcome = Outcome()
        announce = announce or outcome.lines.append
        try:
            outcome.recording = recording_checksum(source.path)
            recording = source.open(self.read_options)
        except (EcgError, OSError) as error:
            if source.is_passed_by(error):
                return Outcome([f"Passed by: {error}"])
            return Outcome(error=error_message(error))
        announce(f"{recording.source}: lead {recording.lead}, {recording.rate_hz:g} Hz, {recording.duration_s:,.1f} s")
        for note in recording.notes:
            announce(f"  Note: {note}")

        from ecg_lightning.prediction import write_outputs
        from ecg_lightning.prediction.chunks import beside_chunks
        from ecg_lightning.prediction.hrv import load_neurokit

        predictor = self._predictor = self._predictor or self.load_predictor()
        try:
            with beside_chunks(load_neurokit):
                labels = predictor(recording)
            result = write_outputs(task.folder, source.name, recording, labels, predictor, self.report)
        except Exception as error:
            cause = str(error).replace(str(task.folder), str(self.out)) or repr(error)
            outcome.error = f"{source.path} was not labelled: {cause}"
            return outcome
        outcome.row = row_of_result(source, result, self.report)
        outcome.lines += [f"  Note: {note}" for note in result["notes"] if note not in recording.notes]
        outcome.lines.append(f"  {_findings(outcome.row)}")
        outcome.lines.append(f"  {_conclusion(result)} -> {self.out / outcome.row['result']}")
        return outcome


def _findings(row: dict[str, Any]) -> str:
    sentences = [f"Found: {row['findings']}." if row["findings"] else None, row["on_unreadable"]]
    return " ".join(filter(None, sentences)) or "No event found in the readable signal."


def _conclusion(result: dict[str, Any]) -> str:
    counts = ", ".join(f"{name} {count:,}" for name, count in result["beat_counts"].items())
    parts = [f"{result['beats']:,} beats ({counts})" if result["beats"] else "no beats"]
    if result["heart_rate_bpm"]:
        parts.append(f"{result['heart_rate_bpm']['mean']:.0f} a minute")
    if result["af_burden"] is not None:
        parts.append(f"AF {result['af_burden']:.1%}")
    parts.append(f"unreadable {result['unreadable_s'] / result['duration_s']:.1%}")
    return "; ".join(parts)
