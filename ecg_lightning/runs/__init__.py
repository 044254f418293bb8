"""One run from start to report: its config, its training, its test and its folder."""

from ecg_lightning.runs.fitting import fit
from ecg_lightning.runs.recipe import Checkpointing, EarlyStop, Recipe
from ecg_lightning.runs.testing import evaluate

__all__ = ["Checkpointing", "EarlyStop", "Recipe", "evaluate", "fit"]
