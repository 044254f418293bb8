"""The five files that a labelled recording gets."""

from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning import __version__
from ecg_lightning.core.files import rows_of, write_csv, write_json
from ecg_lightning.prediction.labels import Labels
from ecg_lightning.prediction.predictor import Predictor
from ecg_lightning.prediction.report import write_report
from ecg_lightning.prediction.summary import summarise
from ecg_lightning.records import BEAT_LABELS, RHYTHM_LABELS, Annotations, Recording
from ecg_lightning.records.wfdb_writer import write_annotations

PREDICTION_FORMAT = 1
SUFFIXES = (".beats.csv", ".rhythm.csv", ".pred", ".html", ".json")

_WFDB_RHYTHMS = {name: note for note, name in RHYTHM_LABELS.items() if note != "*"} | {"non-AF": "N"}


def write_outputs(
    out: str | Path, name: str, recording: Recording, labels: Labels, predictor: Predictor
) -> dict[str, Any]:
    """Write `<name>.beats.csv`, `.rhythm.csv`, `.pred`, `.html` and `.json`, and return what the last holds."""
    beats_path, rhythm_path, annotations_path, report_path, json_path = (Path(out, name + end) for end in SUFFIXES)
    beats, models = labels.beats, predictor.models
    simulated = [
        f"The {kind} model was trained on SIMULATED data." for kind, own in models.items() if own.origin["simulated"]
    ]
    result = {
        "format": PREDICTION_FORMAT,
        "version": __version__,
        "name": name,
        "source": recording.source,
        "lead": recording.lead,
        "rate_hz": recording.rate_hz,
        "notes": [*recording.notes, *simulated],
        "models": {
            kind: {
                "checkpoint": predictor.names[kind],
                "classes": own.classes,
                "trained_on": own.origin["data"]["title"],
            }
            for kind, own in sorted(models.items())
        },
        **summarise(labels, models["beat"].classes),
    }
    if "AFIB" not in models["rhythm"].classes:
        result["af_burden"] = None
    columns = (
        beats.sample,
        (beats.sample / labels.rate_hz).round(4),
        beats.label,
        beats.confidence.astype(float).round(4),
    )
    write_csv(beats_path, ["sample", "time_s", "label", "confidence"], rows_of(columns))
    episodes = (
        (round(own.start_s, 3), round(own.end_s, 3), own.label, round(own.confidence, 4)) for own in labels.rhythms
    )
    write_csv(rhythm_path, ["start_s", "end_s", "label", "confidence"], episodes)
    _write_wfdb(annotations_path, labels)
    write_report(report_path, recording, labels, result, models)
    write_json(json_path, result)  # last, because it marks the others as complete
    return result


def _write_wfdb(path: Path, labels: Labels) -> None:
    """A class that is no WFDB beat symbol is written as Q."""
    symbols = np.where(np.isin(labels.beats.label, list(BEAT_LABELS)), labels.beats.label, "Q")
    names = np.array([_WFDB_RHYTHMS.get(own.label, own.label) for own in labels.rhythms])
    onsets = np.array([round(own.start_s * labels.rate_hz) for own in labels.rhythms])
    beats, rhythms = Annotations(labels.beats.sample, symbols), Annotations(onsets, names)
    write_annotations(path.with_suffix(""), "pred", beats, rhythms, labels.rate_hz, labels.unreadable)
