"""Score the bundled models from the raw signal, on data that each was not trained on.

python scripts/score_bundled.py --noise FOLDER [--other FOLDER ...]

FOLDER holds the Noise Stress Test Database's em; `--other` names folders of annotated WFDB records.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecg_lightning.databases import MITDB, SVDB, WFDBFolder
from ecg_lightning.databases.mitdb import DS2
from ecg_lightning.evaluation.ec57 import Span, af_statistics, beat_matrix, beat_statistics
from ecg_lightning.prediction import Predictor
from ecg_lightning.preprocessing.noise import NoiseBank, noise_level
from ecg_lightning.records import Annotations, ReadOptions, Record
from ecg_lightning.records.recording import from_array

_NO_SPANS = np.empty((0, 2), int)


def with_noise(records: Iterable[Record], folder: Path, snr_db: float) -> Iterator[Record]:
    """Electrode motion throughout, from the half of the noise that no model was trained with."""
    banks: dict[float, NoiseBank] = {}
    for record in records:
        if record.rate_hz not in banks:
            banks[record.rate_hz] = NoiseBank(record.rate_hz, folder, "second")
        noise = banks[record.rate_hz].draw("em", len(record.signal_mv), np.random.default_rng(0))
        yield replace(record, signal_mv=record.signal_mv + noise_level(record, snr_db) * noise)


def report(title: str, records: Iterable[Record], predictor: Predictor, keys: Iterable[str]) -> None:
    """Gross statistics over whole records: nothing is skipped, and a beat in an unreadable stretch is missed."""
    totals: dict[str, np.ndarray] = {}
    names = []
    for record in records:
        labels = predictor(from_array(record.signal_mv, ReadOptions(record.rate_hz)))
        span = Span(0, labels.length, record.rate_hz)
        beats = Annotations(labels.beats.sample, labels.beats.label)
        onsets = np.array([round(own.start_s * record.rate_hz) for own in labels.rhythms])
        rhythms = Annotations(onsets, np.array([own.label for own in labels.rhythms]))
        matrix = beat_matrix(record.beats, beats, _NO_SPANS, span, (_NO_SPANS, _NO_SPANS))
        for key, ratio in (beat_statistics(matrix) | af_statistics(record.rhythms, rhythms, span)).items():
            totals[key] = totals.get(key, 0) + np.array(ratio, float)
        names.append(record.name)
    print(f"{title} ({' '.join(names)})")
    for key in keys:
        (found, true), (_, called) = totals[f"{key}_se"], totals.get(f"{key}_ppv_exact", totals[f"{key}_ppv"])
        se, ppv, f1 = (
            part / max(whole, 1e-9) for part, whole in ((found, true), (found, called), (2 * found, true + called))
        )
        print(f"  {key}: Se {se:.4f}  +P {ppv:.4f}  F1 {f1:.4f}  of {true:.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise", type=Path, required=True)
    parser.add_argument("--other", type=Path, nargs="*", default=[])
    options = parser.parse_args()
    predictor, beat_keys = Predictor(), ("qrs", "veb", "sveb")

    def held_out(kind: str) -> list[Record]:
        records = [name.partition("/") for name in predictor.models[kind].rosters["test"].records()]
        first_leads = {"mitdb": MITDB(), "svdb": SVDB()}
        return [first_leads[source].read(name) for source, _, name in records if source in first_leads]

    ds2 = [MITDB().read(str(name)) for name in DS2]
    report("DS2, not seen by the detector", ds2, predictor, ["qrs"])
    report("The beat model's test patients", held_out("beat"), predictor, beat_keys)
    for snr_db in (12, 6):
        report(f"The same at {snr_db} dB", with_noise(held_out("beat"), options.noise, snr_db), predictor, beat_keys)
    report("The rhythm model's MIT-BIH test patients", held_out("rhythm"), predictor, ["af_duration"])
    for folder in options.other:
        database = WFDBFolder(folder)
        report(folder.name, map(database.read, database.records()), predictor, [*beat_keys, "af_duration"])


if __name__ == "__main__":
    main()
