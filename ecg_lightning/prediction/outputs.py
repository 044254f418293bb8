"""The last stage: writing the six files that a labelled recording gets."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning import __version__
from ecg_lightning.core.files import write_columns, write_csv, write_json
from ecg_lightning.core.intervals import span_lengths
from ecg_lightning.prediction.events import Event, find_events
from ecg_lightning.prediction.findings import Finding, count_events, describe_finding, gather_findings
from ecg_lightning.prediction.hours import describe_hours
from ecg_lightning.prediction.hrv import describe_hrv
from ecg_lightning.prediction.labels import Labels, spans_of
from ecg_lightning.prediction.models import Model
from ecg_lightning.prediction.predictor import Predictor
from ecg_lightning.prediction.report import write_report
from ecg_lightning.prediction.saved_labels import fingerprint_of, spans_beside_the_tables
from ecg_lightning.prediction.summary import summarise
from ecg_lightning.records import Annotations, Recording
from ecg_lightning.records.rhythms import AF
from ecg_lightning.records.wfdb_writer import write_labels
from ecg_lightning.reporting.holter_clock import length
from ecg_lightning.reporting.pages import is_page

PREDICTION_FORMAT = 1


def write_outputs(
    out: str | Path, name: str, recording: Recording, labels: Labels, predictor: Predictor, report: bool = True
) -> dict[str, Any]:
    """Write `<name>.beats.csv`, `.rhythm.csv`, `.events.csv`, `.pred`, `.html` and `.json`.

    Args:
        out: The folder to write to. It is made if need be, and files of these names are replaced.
        name: The start of the files' names.
        recording: The recording, from which the report's strips are read.
        labels: What the predictor found in it.
        predictor: The predictor. The report names its models, and shows their saliency.
        report: Whether to write `<name>.html`. If not, an earlier report of that name is removed, as it is out of date.

    Returns:
        The summary that the JSON file holds.
    """
    events = find_events(labels)
    findings = gather_findings(events)
    beat_classes, rhythm_classes = predictor.models["beat"].classes, predictor.models["rhythm"].classes
    result = describe_models_and_signal(name, recording, labels, predictor)
    result |= describe_labels(recording, labels, findings, beat_classes, rhythm_classes)
    write_files(Path(out), recording, labels, events, findings, result, predictor.models, report)
    return result


def write_files(
    out: Path,
    recording: Recording,
    labels: Labels,
    events: list[Event],
    findings: list[Finding],
    result: dict[str, Any],
    models: Mapping[str, Model],
    report: bool = True,
) -> None:
    """Write the files of `write_outputs`, given what the JSON file is to hold. Without models, there is no saliency."""
    name = result["name"]
    result_path = Path(out, f"{name}.json")
    report_path = Path(out, f"{name}.html")
    # The JSON file marks the others as complete, so it goes first and comes back last.
    result_path.unlink(missing_ok=True)
    if is_page(report_path):
        report_path.unlink()
    _write_beats(Path(out, f"{name}.beats.csv"), labels)
    _write_rhythms(Path(out, f"{name}.rhythm.csv"), labels)
    _write_events(Path(out, f"{name}.events.csv"), events)
    _write_wfdb(Path(out, f"{name}.pred"), labels)
    if report:
        write_report(report_path, recording, labels, findings, result, models)
    write_json(result_path, result)


def describe_models_and_signal(name: str, recording: Recording, labels: Labels, predictor: Predictor) -> dict[str, Any]:
    """Return the first part of `<name>.json`: the facts about the recording and the models."""
    notes = [*recording.notes, *_notes_on_signal(labels)]
    leads = {kind: model_input.names for kind, model_input in predictor.inputs(recording).items()}
    for kind, model in predictor.models.items():
        if model.pipeline.channels:
            notes.append(
                f"The beats were found in lead {recording.lead}. The {kind} model read {', '.join(leads[kind])}."
            )
        if model.provenance.simulated:
            notes.append(f"The {kind} model was trained on SIMULATED data.")
    return {
        "format": PREDICTION_FORMAT,
        "version": __version__,
        "name": name,
        "source": recording.source,
        "lead": recording.lead,
        "second_lead": labels.second_lead,
        "rate_hz": recording.rate_hz,
        "start_time": recording.start_time.isoformat() if recording.start_time else None,
        "notes": notes,
        "models": {kind: _describe_model(predictor, kind, leads[kind]) for kind in sorted(predictor.models)},
        "fingerprint": fingerprint_of(recording),
    }


def describe_labels(
    recording: Recording,
    labels: Labels,
    findings: list[Finding],
    beat_classes: tuple[str, ...],
    rhythm_classes: tuple[str, ...],
) -> dict[str, Any]:
    """Return the part of `<name>.json` that follows from the labels. The classes are those that were looked for."""
    if "V" not in beat_classes and "V" in labels.beats.label:  # the beats of VT
        beat_classes += ("V",)
    summary = summarise(labels, beat_classes)
    hours = describe_hours(labels, beat_classes, findings, recording.start_time)
    if AF.name not in rhythm_classes:  # 0 would claim that the model had looked for AF
        summary["af_burden"] = None
        hours = [{**hour, "af_s": None} for hour in hours]
    return {
        "findings": [describe_finding(finding) for finding in findings],
        "event_counts": count_events(findings, beat_classes, rhythm_classes),
        **summary,
        **describe_hrv(labels, rhythm_classes),
        "hours": hours,
        **spans_beside_the_tables(labels),
    }


def _notes_on_signal(labels: Labels) -> list[str]:
    notes = []
    if labels.second_lead:
        covered_s = span_lengths(labels.in_second_lead).sum() / labels.rate_hz
        covering = f" The beats of {length(covered_s)} were found in it." if covered_s else ""
        notes.append(f"A second lead, '{labels.second_lead}', was read too.{covering} Pass --lead to read only one.")
    if len(labels.flat_lines):
        level_s = span_lengths(labels.flat_lines).sum() / labels.rate_hz
        first_s = labels.flat_lines[0, 0] / labels.rate_hz
        notes.append(
            f"Warning: the signal is exactly level for {length(level_s)}, first at {first_s:.0f} s. That is asystole "
            "or lost signal. A line without any noise is nearly always the recorder's, so it is marked unreadable."
        )
    return notes


def _describe_model(predictor: Predictor, kind: str, leads: list[str]) -> dict[str, Any]:
    model = predictor.models[kind]
    return {
        "checkpoint": predictor.names[kind],
        "classes": model.classes,
        "leads": leads,
        "trained_on": model.provenance.trained_on,
    }


def _write_beats(path: Path, labels: Labels) -> None:
    beats = labels.beats
    time_s = (beats.sample / labels.rate_hz).round(4)
    confidence = beats.confidence.astype(float).round(4)
    write_columns(path, {"sample": beats.sample, "time_s": time_s, "label": beats.label, "confidence": confidence})


def _write_events(path: Path, events: list[Event]) -> None:
    rows = []
    for event in events:
        bpm = None if event.bpm is None else round(event.bpm, 1)
        rows.append((round(event.start_s, 3), round(event.end_s, 3), event.kind, bpm, round(event.confidence, 4)))
    write_csv(path, ["start_s", "end_s", "kind", "bpm", "confidence"], rows)


def _write_rhythms(path: Path, labels: Labels) -> None:
    rows = (
        (round(episode.start_s, 3), round(episode.end_s, 3), episode.label, round(episode.confidence, 4))
        for episode in labels.rhythms
    )
    write_csv(path, ["start_s", "end_s", "label", "confidence"], rows)


def _write_wfdb(path: Path, labels: Labels) -> None:
    beats = Annotations(labels.beats.sample, labels.beats.label)
    onsets = spans_of(labels.rhythms, labels.rate_hz)[:, 0]
    rhythms = Annotations(onsets, np.array([episode.label for episode in labels.rhythms]))
    write_labels(path.with_suffix(""), "pred", beats, rhythms, labels.rate_hz, labels.length)
