"""Cached segments, their splits, and batches of them."""

from ecg_lightning.datamodules.base import ECGDataModule
from ecg_lightning.datamodules.databases import (
    AFDBDataModule,
    CinC2017DataModule,
    CombinedDataModule,
    EDBDataModule,
    INCARTDataModule,
    KaggleDataModule,
    MITDBDataModule,
    SimulatedDataModule,
    SVDBDataModule,
    WFDBFolderDataModule,
)
from ecg_lightning.datamodules.segments import Batch, DataShape, Segments, Synthetic, TrainingSet
from ecg_lightning.datamodules.splits import DS1DS2, Parts, PatientSplit, RecordSplit, Split, StratifiedSplit

__all__ = [
    "DS1DS2",
    "AFDBDataModule",
    "Batch",
    "CinC2017DataModule",
    "CombinedDataModule",
    "DataShape",
    "ECGDataModule",
    "EDBDataModule",
    "INCARTDataModule",
    "KaggleDataModule",
    "MITDBDataModule",
    "Parts",
    "PatientSplit",
    "RecordSplit",
    "SVDBDataModule",
    "Segments",
    "SimulatedDataModule",
    "Split",
    "StratifiedSplit",
    "Synthetic",
    "TrainingSet",
    "WFDBFolderDataModule",
]
