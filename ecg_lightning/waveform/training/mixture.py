"""What the waveform model learns from, and in which proportions."""

from collections.abc import Iterable, Sequence

import numpy as np

from ecg_lightning.balancing.augmentation.noise import NoiseBank
from ecg_lightning.detection.inputs import RATE_HZ
from ecg_lightning.records import Record
from ecg_lightning.waveform.classes import Waveform
from ecg_lightning.waveform.training import sources
from ecg_lightning.waveform.training.beat_trains import cut_beats
from ecg_lightning.waveform.training.other_signals import other_signals
from ecg_lightning.waveform.training.salvos import rhythms_with_salvos
from ecg_lightning.waveform.training.sources import Source
from ecg_lightning.waveform.training.tachycardias import polymorphic_tachycardias, tachycardias
from ecg_lightning.waveform.training.windows import Pool, Share

_SIMULATIONS_PER_KIND = 150
_NOISE_KINDS = ("em", "em", "em", "ma", "bw")  # electrode motion is what passes for VT and VF
_TRUE_RATE = (0.95, 1.05)
_VT_SPEEDS = (0.85, 1.15)
_VF_SPEEDS = (0.8, 1.7)  # early VF is much faster than the late VF that fills the records


def mixture(
    holter_records: Iterable[Record],
    malignant: Sequence[Source],
    strips: Iterable[Record],
    noise: NoiseBank,
    seed: int = 0,
) -> tuple[list[Share], Pool]:
    """Return the pools to draw windows from, and the pool of noise to add to them.

    Args:
        holter_records: Records whose beats have their classes.
        malignant: Labelled records of patients with VT, VF or asystole.
        strips: Short recordings of organised rhythms, from another kind of device.
        noise: Noise at the network's rate.
        seed: Decides the simulated signals.
    """
    rng = np.random.default_rng(seed)
    holter: list[Source] = []
    repeated_beats: list[Source] = []
    salvos: list[Source] = []
    for record in holter_records:
        holter.append(sources.from_classified_beats(record))
        beats = cut_beats(record)
        repeated_beats += tachycardias(beats, rng)
        repeated_beats += polymorphic_tachycardias(beats, rng)
        salvos += rhythms_with_salvos(beats, rng)
    handheld = [sources.of_one_class(strip.signal_mv, strip.rate_hz, Waveform.ORGANISED) for strip in strips]
    simulated = list(other_signals(_SIMULATIONS_PER_KIND, rng))
    recorded_noise = Pool(_noise_sources(noise), Waveform.NOISE)
    shares = [
        Share(Pool(holter, Waveform.ORGANISED), 20),
        Share(Pool(malignant, Waveform.ORGANISED), 16),
        Share(Pool(handheld, Waveform.ORGANISED), 8),
        Share(Pool(repeated_beats, Waveform.ORGANISED, _TRUE_RATE), 18),
        Share(Pool(salvos, Waveform.ORGANISED, _TRUE_RATE), 20),
        Share(Pool(simulated, Waveform.ORGANISED), 2),
        Share(Pool([*holter, *malignant], Waveform.VT, _VT_SPEEDS), 8),
        Share(Pool(repeated_beats, Waveform.VT, _TRUE_RATE), 7),
        Share(Pool([*holter, *malignant], Waveform.VF, _VF_SPEEDS), 18),
        Share(Pool(repeated_beats, Waveform.VF, _TRUE_RATE), 4),
        Share(Pool(malignant, Waveform.ASYSTOLE), 1),
        Share(Pool(simulated, Waveform.ASYSTOLE), 2),
        Share(recorded_noise, 6),
        Share(Pool(simulated, Waveform.NOISE), 3),
        Share(Pool(simulated, Waveform.NO_ECG), 6),
    ]
    return shares, recorded_noise


def _noise_sources(noise: NoiseBank) -> list[Source]:
    """There is little recorded noise, so it is also played backwards."""
    forwards = [noise.kinds[kind] for kind in _NOISE_KINDS]
    backwards = [signal[::-1] for signal in forwards]
    return [sources.of_one_class(signal, RATE_HZ, Waveform.NOISE) for signal in forwards + backwards]
