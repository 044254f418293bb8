"""A recording whose labels are written out by hand, in the files in which a review looks for the model's."""

from functools import cache
from pathlib import Path

import numpy as np

from ecg_lightning.prediction import Predictor, write_outputs
from ecg_lightning.prediction.labels import Beats, Episode, Labels
from ecg_lightning.records import open_recording
from ecg_lightning.records.wfdb_writer import write_signals

RATE_HZ = 200
LENGTH = 60 * RATE_HZ

# A beat every half second. The V beats from 20 s are a run, and nothing beats in the unreadable stretch.
BEATS = np.array([sample for sample in range(100, LENGTH, 100) if not 10000 <= sample < 10600])
V_RUN = np.arange(4000, 4600, 100)
SINGLE_VS = np.arange(1000, 3000, 400)
V_BEATS = np.concatenate([SINGLE_VS, V_RUN])
S_BEATS = np.array([6000, 7000])
N_COUNT = len(BEATS) - len(V_BEATS) - len(S_BEATS)
RHYTHMS = [
    Episode(0, 19.92, "non-AF", 0.9),
    Episode(19.92, 22.58, "VT", 0.8),
    Episode(22.58, 50, "non-AF", 0.9),
    Episode(50, 53, "UNREADABLE", 1),
    Episode(53, 60, "non-AF", 0.9),
]

predictor = cache(Predictor)


def signal_mv():
    """Narrow peaks for N and S, and wide troughs for V, with a little noise."""
    signal = np.random.default_rng(0).normal(0, 0.01, LENGTH)
    for beat in BEATS:
        height_mv, width = (-1.5, 8) if beat in V_BEATS else (1, 3)
        signal += height_mv * np.exp(-(((np.arange(LENGTH) - beat) / width) ** 2))
    return signal


def write_recording(folder, name="a", leads=("II", "V1")):
    folder.mkdir(parents=True, exist_ok=True)
    write_signals(folder / name, {lead: signal_mv() / (number + 1) for number, lead in enumerate(leads)}, RATE_HZ)
    return folder / f"{name}.hea"


def write_model_output(recording, out, name=None):
    label = np.where(np.isin(BEATS, V_BEATS), "V", np.where(np.isin(BEATS, S_BEATS), "S", "N"))
    confidence = np.select([BEATS == 7000, label == "S", label == "V"], [0.4, 0.5, 0.8], 0.99)
    labels = Labels(RATE_HZ, LENGTH, Beats(BEATS, label, confidence), RHYTHMS, np.array([[10000, 10600]]))
    write_outputs(out, name or Path(recording).stem, open_recording(recording), labels, predictor(), report=False)


def label_at(review, sample):
    beats = review.labels().beats
    return dict(zip(beats.sample.tolist(), beats.label.tolist(), strict=True)).get(sample)


def rhythms_of(review):
    return [(episode.start_s, episode.end_s, episode.label) for episode in review.labels().rhythms]


def family_of(review, sample):
    return next(family for family in review.families() if sample in review.members(family.number))
