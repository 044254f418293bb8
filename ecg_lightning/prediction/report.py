"""Gathering what the HTML report on a recording shows. `reporting.holter` draws it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecg_lightning.core.intervals import lies_in
from ecg_lightning.prediction.examples import Example, choose_examples, onsets_of
from ecg_lightning.prediction.findings import LOST_SIGNAL, Finding, definitions_for
from ecg_lightning.prediction.heart_rate import heart_rate
from ecg_lightning.prediction.inputs import ModelInput
from ecg_lightning.prediction.labels import Labels
from ecg_lightning.prediction.models import Model
from ecg_lightning.prediction.saliency import saliency
from ecg_lightning.records import Annotations, Recording
from ecg_lightning.records.rhythms import AF, ASYSTOLE, UNREADABLE, VF, VT
from ecg_lightning.reporting.holter import write_holter_page
from ecg_lightning.reporting.holter_strip import STRIP_S, Strip
from ecg_lightning.reporting.holter_svg import Shade
from ecg_lightning.reporting.holter_trend import Trend

_SHADED = {
    "VF": VF,
    "asystole": ASYSTOLE,
    "VT": VT,
    LOST_SIGNAL: replace(ASYSTOLE, name=LOST_SIGNAL, colour="#56b4e9"),
    "AF": AF,
    "unreadable": UNREADABLE,
}
_MOST_FURTHER_STRIPS = 2  # for one example, so that twelve leads do not flood the page
_SALIENCY_CONTEXT_S = 60  # on either side of a strip, because a beat is judged beside the beats around it


def write_report(
    path: Path,
    recording: Recording,
    labels: Labels,
    findings: Sequence[Finding],
    result: dict[str, Any],
    models: Mapping[str, Model],
) -> None:
    """Write the HTML report.

    Args:
        path: The file to write.
        recording: The recording, from which the strips are read.
        labels: What was found in it.
        findings: Its events, by kind.
        result: What its JSON file holds.
        models: The models that labelled it, under `beat` and `rhythm`, or none if a person has corrected the labels.
    """
    shades = _shades(labels)
    second = recording.open_second_lead() if labels.second_lead and recording.open_second_lead else None
    finding_strips = defaultdict(list)
    for finding in findings:
        for onset in onsets_of(finding):
            strip = _strip(onset, recording, labels, shades, models)
            in_leads = [strip]
            if second and (finding.is_grave or _needs_second_lead(strip, labels)):
                in_leads.append(_in_lead(strip, second, "the second lead"))
            finding_strips[finding.name].append(in_leads)
    example_strips = []
    for example in choose_examples(labels, result):
        if not models:
            example = replace(example, explained_by=None)
        strip = _strip(example, recording, labels, shades, models)
        example_strips.append(strip)
        if example.explained_by:
            example_strips += _in_further_leads(strip, recording, models[example.explained_by])
        if second and _needs_second_lead(strip, labels):
            example_strips.append(_in_lead(strip, second, "the second lead"))
    trend = _trend(recording, labels, shades)
    write_holter_page(path, result, definitions_for(findings), finding_strips, trend, example_strips)


def _shades(labels: Labels) -> list[Shade]:
    """Gather the episodes of each rhythm that is shaded, with the gravest first."""
    spans_s = defaultdict(list)
    for episode in labels.rhythms:
        spans_s[LOST_SIGNAL if episode.may_be_lost_signal else episode.label].append((episode.start_s, episode.end_s))
    return [
        Shade(name, rhythm.colour, np.array(spans_s[rhythm.name]))
        for name, rhythm in _SHADED.items()
        if rhythm.name in spans_s and rhythm.colour
    ]


def _trend(recording: Recording, labels: Labels, shades: list[Shade]) -> Trend:
    rate = heart_rate(labels)
    return Trend(
        duration_s=labels.duration_s,
        rate_time_s=rate.time_s,
        rate_bpm=rate.bpm,
        beat_time_s=labels.beats.sample / labels.rate_hz,
        beat_label=labels.beats.label,
        shades=shades,
        start_time=recording.start_time,
    )


def _strip(
    example: Example, recording: Recording, labels: Labels, shades: list[Shade], models: Mapping[str, Model]
) -> Strip:
    size = min(recording.length, round(STRIP_S * recording.rate_hz))
    wanted_start = round((example.time_s - example.before_s) * recording.rate_hz)
    start = int(np.clip(wanted_start, 0, recording.length - size))
    stop = start + size

    weights = None
    if example.explained_by:
        weights = _saliency_on_strip(models[example.explained_by], recording, labels, example.time_s, start, stop)
    shown = _beats_between(labels, start, stop)
    return Strip(
        caption=example.caption,
        time_s=example.time_s,
        signal_mv=recording.read(start, stop),
        rate_hz=recording.rate_hz,
        start=start,
        calibrated=recording.calibrated,
        beats=Annotations(labels.beats.sample[shown], labels.beats.label[shown]),
        shades=shades,
        saliency=weights,
        start_time=recording.start_time,
        event_s=example.event_s,
    )


def _in_further_leads(strip: Strip, recording: Recording, model: Model) -> list[Strip]:
    """Show a strip's moment again, in leads that the model reads beside the recording's own."""
    further = [lead for lead in ModelInput(recording, model.pipeline.channels).leads if lead.lead != recording.lead]
    return [_in_lead(strip, lead, f"lead {lead.lead}") for lead in further[:_MOST_FURTHER_STRIPS]]


def _in_lead(strip: Strip, lead: Recording, called: str) -> Strip:
    signal_mv = lead.read(strip.start, strip.stop)
    return replace(strip, caption=f"The same in {called}", signal_mv=signal_mv, calibrated=lead.calibrated)


def _needs_second_lead(strip: Strip, labels: Labels) -> bool:
    """Tell whether some of a strip's beats were found in the second lead, and may not show in the first."""
    return bool(lies_in(strip.beats.sample, labels.in_second_lead).any())


def _saliency_on_strip(
    model: Model, recording: Recording, labels: Labels, time_s: float, start: int, stop: int
) -> np.ndarray:
    """Weigh the samples from `start` to `stop` for the verdict on the beat, or the window, at `time_s`."""
    rate_hz = recording.rate_hz
    context = round(_SALIENCY_CONTEXT_S * rate_hz)
    signal_start = max(0, start - context)
    signal_stop = min(recording.length, stop + context)
    signal = ModelInput(recording, model.pipeline.channels).read(signal_start, signal_stop)

    if model.pipeline.segmenter.kind == "beat":
        anchors = labels.beats.sample[_beats_between(labels, signal_start, signal_stop)]
    else:
        window_start = round((time_s - model.pipeline.duration_s / 2) * rate_hz)
        anchors = np.array([max(window_start, signal_start)])
    nearest = int(np.abs(anchors - time_s * rate_hz).argmin())
    weights = saliency(model, signal, rate_hz, anchors - signal_start, nearest)
    return weights[start - signal_start : stop - signal_start]


def _beats_between(labels: Labels, start: int, stop: int) -> slice:
    first_beat, stop_beat = labels.beats.sample.searchsorted([start, stop])
    return slice(first_beat, stop_beat)
