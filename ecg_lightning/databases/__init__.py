"""A fact sheet per database: where its files are, who its patients are, and how a record is read."""

from ecg_lightning.databases.base import Database
from ecg_lightning.databases.mitdb import MITDB
from ecg_lightning.databases.simulated import Simulated

__all__ = ["MITDB", "Database", "Simulated"]
