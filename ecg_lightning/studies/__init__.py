"""Many runs: folds, seeds, variants, transfer grids and classical baselines."""

from ecg_lightning.studies.plan import Study, read_study
from ecg_lightning.studies.runner import run_study
from ecg_lightning.studies.summary import summarise

__all__ = ["Study", "read_study", "run_study", "summarise"]
