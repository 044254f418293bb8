"""One run from start to report: its config, its training, its test and its folder."""

from ecg_lightning.runs.config import Config, parse_config
from ecg_lightning.runs.few_shot import Shots, evaluate_few_shot
from ecg_lightning.runs.fitting import fit
from ecg_lightning.runs.recipe import Checkpointing, EarlyStop, FineTune, Recipe
from ecg_lightning.runs.testing import evaluate

__all__ = [
    "Checkpointing",
    "Config",
    "EarlyStop",
    "FineTune",
    "Recipe",
    "Shots",
    "evaluate",
    "evaluate_few_shot",
    "fit",
    "parse_config",
]
