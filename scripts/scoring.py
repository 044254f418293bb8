"""What the scripts that score the bundled recipe share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg_lightning.balancing.augmentation.noise import NoiseBank, noise_level
from ecg_lightning.core.intervals import no_spans
from ecg_lightning.databases import Database
from ecg_lightning.ec57.statistics import MATRIX_CLASSES, Span, af_statistics, beat_matrix, beat_statistics
from ecg_lightning.prediction import Labels
from ecg_lightning.prediction.labels import spans_of
from ecg_lightning.preprocessing.peaks import MATCH_WINDOW_S
from ecg_lightning.records import BEAT_LABELS, Annotations, ReadOptions, Record, Recording, open_recording
from ecg_lightning.records.recording import from_array
from ecg_lightning.records.rhythms import ASYSTOLE, VF, VT, wfdb_note

Leads = Sequence[Record]
"""An annotated record in its first lead, and in its second one if that is used."""

Ratios = dict[str, np.ndarray]
"""The numerator and denominator of each statistic."""


def both_leads(database: Database, name: str) -> Leads:
    """Read a record in the database's lead, and in the second lead that `ecg-predict` would use, if there is one."""
    first = database.read(name)
    recording = open_recording(database.folder / name)
    second = recording.open_second_lead() if recording.open_second_lead else None
    if second is None:
        return [first]
    return [first, replace(first, signal_mv=second.read(0, second.length), lead=second.lead)]


def as_recording(leads: Leads) -> Recording:
    """Make the raw recording that a predictor takes."""
    first, *others = (from_array(lead.signal_mv, ReadOptions(lead.rate_hz, lead="1", unit="mV")) for lead in leads)
    return replace(first, open_second_lead=lambda: others[0] if others else None)


def with_noise(records: Iterable[Leads], folder: Path, snr_db: float) -> list[Leads]:
    """Add electrode motion throughout every lead, from the half of the noise that no model was trained with."""
    banks: dict[float, NoiseBank] = {}
    rng = np.random.default_rng(0)

    def noisy(lead: Record) -> Record:
        if lead.rate_hz not in banks:
            banks[lead.rate_hz] = NoiseBank(lead.rate_hz, folder, "second")
        noise = banks[lead.rate_hz].draw("em", len(lead.signal_mv), rng)
        return replace(lead, signal_mv=lead.signal_mv + noise_level(lead, snr_db) * noise)

    return [[noisy(lead) for lead in leads] for leads in records]


def strips_of(record: Record, seconds: float) -> list[Record]:
    """Cut a record into strips with their beats' annotations, and return every third."""
    size = round(seconds * record.rate_hz)
    strips = []
    for start in range(0, len(record.signal_mv) - size, 3 * size):
        beats = record.beats.select((record.beats.sample >= start) & (record.beats.sample < start + size))
        strip = replace(
            record,
            name=f"{record.name} from sample {start}",
            signal_mv=record.signal_mv[start : start + size],
            beats=replace(beats, sample=beats.sample - start),
            rhythms=Annotations(),
        )
        strips.append(strip)
    return strips


def rhythm_onsets(labels: Labels) -> Annotations:
    """Return the start of each episode, with its WFDB note."""
    onsets = [round(episode.start_s * labels.rate_hz) for episode in labels.rhythms]
    notes = [wfdb_note(episode.label) for episode in labels.rhythms]
    return Annotations(np.array(onsets), np.array(notes))


def score_record(labels: Labels, record: Record) -> Ratios:
    """Score a record's beats and AF. Nothing is skipped, and a beat in an unreadable stretch is missed."""
    beats = Annotations(labels.beats.sample, labels.beats.label)
    whole_record = Span(0, labels.length, record.rate_hz)
    matrix = beat_matrix(record.beats, beats, no_spans(), whole_record, (no_spans(), no_spans()))
    statistics = beat_statistics(matrix) | af_statistics(record.rhythms, rhythm_onsets(labels), whole_record)
    ratios = {key: np.array(ratio, float) for key, ratio in statistics.items()}
    of_normal_beats = matrix[MATRIX_CLASSES.index("N")]
    ratios["s_among_n"] = np.array([of_normal_beats[MATRIX_CLASSES.index("S")], of_normal_beats.sum()], float)
    ratios["false_alarms"] = np.array([_count_false_alarms(labels, record), labels.duration_s / 3600])
    return ratios


def _count_false_alarms(labels: Labels, record: Record) -> int:
    """Count the asystoles that hold an annotated beat, and the VT and VF whose annotated beats are mostly not V."""
    episodes = [episode for episode in labels.rhythms if episode.label in (VT.name, VF.name, ASYSTOLE.name)]
    margin = round(MATCH_WINDOW_S * record.rate_hz)
    count = 0
    for episode, (start, stop) in zip(episodes, spans_of(episodes, record.rate_hz), strict=True):
        first_beat, stop_beat = record.beats.sample.searchsorted([start + margin, stop - margin])
        classes = [BEAT_LABELS[symbol] for symbol in record.beats.label[first_beat:stop_beat]]
        count += bool(classes) if episode.label == ASYSTOLE.name else classes.count("V") < len(classes) / 2
    return count


def print_gross(title: str, by_record: dict[str, Ratios], statistics: Iterable[str]) -> None:
    """Print the sensitivity, positive predictivity and F1 of each statistic, pooled over the records."""
    records = by_record.values()
    print(f"{title}, {len(records)} records")
    for name in statistics:
        found, annotated = sum(ratios[f"{name}_se"] for ratios in records)
        right, called = sum(ratios.get(f"{name}_ppv_exact", ratios[f"{name}_ppv"]) for ratios in records)
        se = _divide(found, annotated)
        ppv = _divide(right, called)
        f1 = _divide(2 * se * ppv, se + ppv)
        print(f"  {name}: Se {se:.4f}  +P {ppv:.4f}  F1 {f1:.4f}  of {annotated:.0f}", flush=True)
    if "false_alarms" in next(iter(records)):
        count, hours = sum(ratios["false_alarms"] for ratios in records)
        by_name = {name: int(ratios["false_alarms"][0]) for name, ratios in by_record.items()}
        where = {name: alarms for name, alarms in by_name.items() if alarms}
        print(f"  false VT, VF or asystole: {count:.0f} in {hours:.1f} hours {where}", flush=True)


def _divide(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
