"""Finding beats in a raw signal, and the stretches where there is no ECG to read."""

from ecg_lightning.detection.detector import Detection, Detector
from ecg_lightning.detection.rhythm_context import RhythmContext

__all__ = ["Detection", "Detector", "RhythmContext"]
