"""What prediction needs of a model, whatever engine runs it."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ecg_lightning.core.provenance import Provenance
from ecg_lightning.detection import Detection
from ecg_lightning.preprocessing import Pipeline
from ecg_lightning.waveform.classes import Verdicts

BeatDetector = Callable[[np.ndarray, float], Detection]
"""Takes one lead in mV and its rate in Hz, and finds its beats and unreadable stretches, as `Detector` does."""

WaveformJudge = Callable[[np.ndarray, float, np.ndarray], Verdicts]
"""Takes one lead in mV, its rate in Hz and some of its samples' positions, and judges them as `WaveformModel` does."""


class Model(Protocol):
    """A classifier of beats or of rhythm windows that takes and returns arrays. `TrainedModel` is one."""

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, in the order of their probabilities."""

    @property
    def pipeline(self) -> Pipeline:
        """The preprocessing that cuts the model's segments from a raw signal."""

    @property
    def provenance(self) -> Provenance:
        """How the model was made."""

    def probabilities(self, signal: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Classify at least one segment. Several threads may call this at once.

        Args:
            signal: The segments that `pipeline` cut, `[segments, channels, length]`.
            aux: Their auxiliary features, `[segments, features]`.

        Returns:
            The probabilities, `[segments, classes]`.
        """

    def features(self, signal: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Return what the model's last layer sees of the same segments, `[segments, features]`."""
