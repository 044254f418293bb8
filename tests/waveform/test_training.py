from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer

from ecg_lightning.balancing.augmentation.noise import NoiseBank
from ecg_lightning.core.errors import EcgError
from ecg_lightning.core.shipped import MODELS
from ecg_lightning.inference.bare_networks import save_network
from ecg_lightning.records import Annotations, Record
from ecg_lightning.records.simulator import simulate
from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.model import WaveformModel
from ecg_lightning.waveform.periods import find_period
from ecg_lightning.waveform.training import mixture, salvos, sources
from ecg_lightning.waveform.training.beat_trains import BEAT_TIME_S, cut_beats, train_of
from ecg_lightning.waveform.training.task import WaveformTask
from ecg_lightning.waveform.training.windows import WaveformWindows

TIME_S = np.arange(2000) / 100
REGULAR = np.sin(2 * np.pi * 3.3 * TIME_S)
IRREGULAR = np.sin(2 * np.pi * 5 * TIME_S + np.cumsum(np.random.default_rng(0).normal(0, 0.4, 2000)))
COMPRESSIONS = np.sin(2 * np.pi * 1.6 * TIME_S)


def malignant_source():
    signal = np.concatenate([REGULAR, IRREGULAR, COMPRESSIONS, REGULAR, 0.01 * IRREGULAR, REGULAR])
    rhythms = Annotations(np.array([0, 4000, 6000, 8000, 10000]), np.array(["VT", "VFIB", "NOISE", "ASYS", "N"]))
    return sources.from_rhythms(Record("a", signal, 100, "ECG", rhythms=rhythms))


def test_vt_without_a_period_is_learned_as_vf_and_compressions_and_noise_not_at_all():
    expected = [Waveform.VT, Waveform.VF, sources.UNKNOWN, sources.UNKNOWN, Waveform.ASYSTOLE, Waveform.ORGANISED]
    assert malignant_source().classes[1000::2000].tolist() == expected


@pytest.mark.parametrize(("rr", "expected"), [(35, Waveform.VT), (55, sources.UNKNOWN), (80, Waveform.ORGANISED)])
def test_a_run_of_v_beats_is_learned_as_vt_only_if_it_is_fast(rr, expected):
    beats = Annotations(np.cumsum([80] * 5 + [rr] * 10 + [80] * 5), np.array(list("N" * 5 + "V" * 10 + "N" * 5)))
    classes = sources.from_classified_beats(Record("a", REGULAR, 100, "II", beats)).classes
    assert classes[beats.sample[[2, 9, 17]]].tolist() == [Waveform.ORGANISED, expected, Waveform.ORGANISED]


def test_a_salvo_is_learned_as_vt_only_from_five_beats_on(monkeypatch):
    beats = cut_beats(simulate(1, 60, rhythms=["B"]))
    for count, expected in ((3, set()), (4, {sources.UNKNOWN}), (5, {Waveform.VT})):
        monkeypatch.setattr(salvos, "_SALVO_BEATS", (count,))
        rhythm = next(salvos.rhythms_with_salvos(beats, np.random.default_rng(0)))
        assert set(rhythm.classes.tolist()) == {Waveform.ORGANISED, *expected}


def test_a_train_has_each_beat_at_its_time():
    beat = np.exp(-0.5 * (BEAT_TIME_S / 0.02) ** 2)
    train = train_of([beat, -beat, beat], np.array([0.5, 0.3, 1]), 1, np.random.default_rng(0))
    assert (train[:300].argmax(), train.argmin(), len(train)) == (100, 160, 360)


def test_the_period_is_not_taken_for_its_multiple():
    alternating = np.sin(2 * np.pi * 4 * TIME_S) + 0.2 * np.sin(2 * np.pi * 2 * TIME_S)
    assert find_period(alternating[:400]).samples == 25
    assert find_period(np.zeros(400)) is None


def test_every_class_is_drawn_and_the_trained_network_loads_again(monkeypatch, tmp_path):
    monkeypatch.setattr(mixture, "_SIMULATIONS_PER_KIND", 1)
    holter = [simulate(seed, 60, rhythms=["B"]) for seed in range(3)]
    strip = replace(holter[0], beats=Annotations())
    shares, noise = mixture.mixture(holter, [malignant_source()], [strip], NoiseBank(100, None))
    windows = WaveformWindows(shares, noise, batches=4)
    drawn = torch.cat([classes for _, classes in windows])
    assert set(drawn.unique().tolist()) == {sources.UNKNOWN, *Waveform}

    task = WaveformTask()
    Trainer(max_epochs=1, accelerator="cpu", logger=False, enable_checkpointing=False).fit(task, windows)
    save_network(task.network, tmp_path / "waveform.pt")
    moments = np.array([0, 1000, 1999])
    loaded = WaveformModel.load(tmp_path / "waveform.pt")(REGULAR, 100, moments)
    np.testing.assert_allclose(loaded.probabilities.sum(axis=1), 1, rtol=1e-5)
    np.testing.assert_array_equal(
        loaded.probabilities, WaveformModel(task.network)(REGULAR, 100, moments).probabilities
    )


def test_another_model_is_refused():
    with pytest.raises(EcgError, match="does not hold a WaveformNetwork"):
        WaveformModel.load(MODELS / "detector-1.pt")
