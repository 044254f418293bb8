import numpy as np

from ecg_lightning.records import BEAT_LABELS
from ecg_lightning.records.simulator import simulate


def test_the_seed_decides_the_patient():
    assert np.array_equal(simulate(1, 10).signal_mv, simulate(1, 10).signal_mv)
    assert not np.allclose(simulate(1, 10).signal_mv, simulate(2, 10).signal_mv, atol=0.1)


def test_patients_cover_the_beat_classes_and_several_rhythms():
    records = [simulate(seed, 200, 100) for seed in range(12)]
    assert {BEAT_LABELS[symbol] for record in records for symbol in record.beats.label} == set("NSVF")
    assert len({name for record in records for name in record.rhythms.label}) >= 5


def test_beats_are_annotated_on_their_peaks_and_fibrillation_is_irregular():
    slow, fibrillating = (simulate(3, 60, rhythms=[name], noise=0) for name in ("NOD", "AFIB"))
    assert slow.signal_mv[slow.beats.sample].min() > 0.8 * slow.signal_mv.max()
    spread = [np.diff(np.log(np.diff(record.beats.sample))).std() for record in (slow, fibrillating)]
    assert spread[0] < 0.06 < 0.2 < spread[1]
