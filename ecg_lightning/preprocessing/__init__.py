"""From a raw signal to segments. Training and prediction use the same objects."""

from ecg_lightning.preprocessing.beat_context import BeatContext
from ecg_lightning.preprocessing.beats import FixedWindow, KaggleBeat
from ecg_lightning.preprocessing.filters import Butterworth, Step
from ecg_lightning.preprocessing.pipeline import Pipeline
from ecg_lightning.preprocessing.rhythms import RhythmWindow
from ecg_lightning.preprocessing.segmenter import Cuts, Segmenter
from ecg_lightning.preprocessing.t_waves import TToT
from ecg_lightning.preprocessing.wavelets import WaveletDenoise

__all__ = [
    "BeatContext",
    "Butterworth",
    "Cuts",
    "FixedWindow",
    "KaggleBeat",
    "Pipeline",
    "RhythmWindow",
    "Segmenter",
    "Step",
    "TToT",
    "WaveletDenoise",
]
