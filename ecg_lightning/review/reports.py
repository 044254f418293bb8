"""Writing the report, the events and the counts again, from the corrected labels."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ecg_lightning import __version__
from ecg_lightning.core.errors import require
from ecg_lightning.prediction.events import find_events
from ecg_lightning.prediction.findings import gather_findings
from ecg_lightning.prediction.outputs import PREDICTION_FORMAT, describe_labels, write_files
from ecg_lightning.records import Recording
from ecg_lightning.review.baseline import Baseline
from ecg_lightning.review.episodes import confirmed_s
from ecg_lightning.review.model_output import read_result
from ecg_lightning.review.state import State

REPORT_FOLDER = "reviewed"
"""The subfolder for the corrected results, which have the same names as the model's."""

_NOT_FOR_THE_REPORT = ("undo", "redo", "beat_counts")


def write_reviewed_report(
    out: Path, name: str, recording: Recording, baseline: Baseline, state: State, status: dict[str, Any]
) -> Path:
    """Write the files of `ecg-predict`, with `Review.status` under `review`. Return the path of the HTML report."""
    folder = out / REPORT_FOLDER
    earlier = folder / f"{name}.json"
    is_foreign = earlier.exists() and "review" not in (read_result(earlier) or {})
    require(not is_foreign, f"{earlier} is no result of ecg-review, and would be replaced. Move it away.")

    labels = replace(state.labels(), second_lead=baseline.facts["second_lead"], in_second_lead=baseline.in_second_lead)
    events = find_events(labels)
    findings = gather_findings(events)
    models = baseline.facts["models"]
    # A class that the models lack is counted once a person has given it.
    given = [label for label, count in status["beat_counts"].items() if count]
    beat_classes = tuple(dict.fromkeys([*models["beat"]["classes"], *given]))
    rhythm_classes = (*models["rhythm"]["classes"], *{episode.label for episode in labels.rhythms})
    review = {key: value for key, value in status.items() if key not in _NOT_FOR_THE_REPORT}
    # The status must be quick, and so counts in a VT that has followed from the beats within a confirmed rhythm.
    review["rhythm_confirmed_s"] = confirmed_s(state.rhythms)
    result = {
        "format": PREDICTION_FORMAT,
        "version": __version__,
        "name": name,
        "source": recording.source,
        **baseline.facts,
        "review": {**review, "reported_at": datetime.now().astimezone().isoformat(" ", "seconds")},
        **describe_labels(recording, labels, findings, beat_classes, rhythm_classes),
    }
    write_files(folder, recording, labels, events, findings, result, models={})
    return folder / f"{name}.html"
