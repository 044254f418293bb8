from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from ecg_lightning.balancing import AlteredRecords
from ecg_lightning.balancing.augmentation.cutting import Copy, in_strips
from ecg_lightning.balancing.augmentation.record_copies import at_another_angle, at_rate
from ecg_lightning.core.errors import EcgError
from ecg_lightning.records.simulator import simulate

RATE_HZ = 200
RECORD = replace(simulate(4, 300, RATE_HZ), lead="II")
OTHER_LEAD = replace(RECORD, signal_mv=np.roll(RECORD.signal_mv, 3) * 1000, lead="V1")


def test_a_record_at_another_rate_keeps_its_beats_in_time():
    faster = at_rate(RECORD, 500)
    assert len(faster.signal_mv) == 500 * 300
    np.testing.assert_allclose(faster.beats.sample / 500, RECORD.beats.sample / RATE_HZ, atol=0.002)


def test_two_leads_are_mixed_at_one_size_whatever_their_gains():
    mixed = at_another_angle(RECORD, OTHER_LEAD.signal_mv, np.random.default_rng(0))
    leads = np.column_stack([RECORD.signal_mv, OTHER_LEAD.signal_mv / 1000])
    weights = np.linalg.lstsq(leads, mixed.signal_mv)[0]
    assert np.abs(weights).min() > 0.1
    assert np.hypot(*weights) == pytest.approx(1, abs=0.05)


def test_a_flat_lead_is_not_mixed_in():
    assert at_another_angle(RECORD, np.zeros_like(RECORD.signal_mv), np.random.default_rng(0)) is RECORD


@pytest.mark.parametrize(("leads", "is_found"), [(["II", "V2", "V1"], True), (["II", "V2"], False)])
def test_the_lead_to_mix_in_is_the_first_other_one_that_the_record_has(leads, is_found):
    def read(name, leads):
        if leads[0] not in ("II", "V1"):
            raise EcgError("no such lead")
        return RECORD if leads == ["II"] else OTHER_LEAD

    other = AlteredRecords(mixed_leads=leads)._other_lead(SimpleNamespace(read=read), "a", RECORD)
    assert np.array_equal(other, OTHER_LEAD.signal_mv) == is_found


@pytest.mark.parametrize("seconds", [3, 300])
def test_strips_hold_every_beat_once_at_its_place(seconds):
    signal = RECORD.signal_mv[: seconds * RATE_HZ]
    peaks = RECORD.beats.sample[RECORD.beats.sample < len(signal)]
    strips = in_strips(Copy(signal, peaks, np.arange(len(peaks))), RATE_HZ, np.random.default_rng(0))
    assert np.concatenate([strip.label for strip in strips]).tolist() == list(range(len(peaks)))
    np.testing.assert_array_equal(np.concatenate([strip.signal_mv[strip.peaks] for strip in strips]), signal[peaks])
    assert all(min(6, seconds) <= len(strip.signal_mv) / RATE_HZ <= 66 for strip in strips)
