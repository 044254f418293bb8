"""Cached segments, their splits, and batches of them."""

from ecg_lightning.datamodules.base import ECGDataModule
from ecg_lightning.datamodules.databases import MITDBDataModule, SimulatedDataModule
from ecg_lightning.datamodules.segments import Batch, DataShape, Segments, TrainingSet
from ecg_lightning.datamodules.splits import DS1DS2, Parts, PatientSplit, RecordSplit, Split, StratifiedSplit

__all__ = [
    "DS1DS2",
    "Batch",
    "DataShape",
    "ECGDataModule",
    "MITDBDataModule",
    "Parts",
    "PatientSplit",
    "RecordSplit",
    "Segments",
    "SimulatedDataModule",
    "Split",
    "StratifiedSplit",
    "TrainingSet",
]
