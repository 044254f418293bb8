"""What the waveform model can say of a moment."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

STRIDE = 32
"""The network gives one verdict for this many samples."""


class Waveform(IntEnum):
    """The classes of the waveform model. Each one's value is its column in the probabilities."""

    ORGANISED = 0
    """Any rhythm with QRS complexes that is not VT, however noisy or small."""
    VT = 1
    VF = 2
    """Ventricular fibrillation or flutter."""
    ASYSTOLE = 3
    """A quiet line, perhaps with P waves."""
    NOISE = 4
    """Electrode motion or muscle noise in which no heartbeat shows."""
    NO_ECG = 5
    """Another signal, such as a calibration wave, spikes, an EEG or a pulse wave."""


@dataclass(frozen=True)
class Verdicts:
    """What the waveform model says of some moments of a lead.

    Attributes:
        probabilities: The probability of each `Waveform`, `[moments, classes]`. They do not depend on the gain.
        swing_mv: The range of the filtered signal in the half second around each moment, `[moments]`.
    """

    probabilities: np.ndarray
    swing_mv: np.ndarray
