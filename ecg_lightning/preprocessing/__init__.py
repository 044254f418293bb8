"""From a raw signal to segments. Training and prediction use the same objects."""

from ecg_lightning.preprocessing.beats import FixedWindow, KaggleBeat
from ecg_lightning.preprocessing.filters import Butterworth, Step
from ecg_lightning.preprocessing.pipeline import Pipeline
from ecg_lightning.preprocessing.segmenter import Cuts, Segmenter

__all__ = ["Butterworth", "Cuts", "FixedWindow", "KaggleBeat", "Pipeline", "Segmenter", "Step"]
