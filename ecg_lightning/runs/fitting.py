"""Training a recipe, then testing its best checkpoint."""

import logging
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from lightning.pytorch import Trainer, seed_everything
from lightning.pytorch.loggers import TensorBoardLogger

from ecg_lightning.core.components import describe
from ecg_lightning.core.errors import require
from ecg_lightning.core.files import write_text
from ecg_lightning.datamodules import ECGDataModule
from ecg_lightning.datamodules.roster import Roster
from ecg_lightning.inference import TrainedModel, load_model
from ecg_lightning.inference.checkpoint import read_checkpoint, read_entry
from ecg_lightning.runs import folders
from ecg_lightning.runs.callbacks import confusion_each_epoch
from ecg_lightning.runs.recipe import Recipe
from ecg_lightning.runs.testing import data_facts, write_results
from ecg_lightning.runs.trainers import new_trainer

log = logging.getLogger(__name__)


def fit(
    recipe: Recipe,
    out: str | Path,
    ckpt_path: str | Path | None = None,
    overwrite: bool = False,
    config_text: str | None = None,
) -> dict[str, Any] | None:
    """Train into the folder `out`, and return the test's metrics; under DDP, only in the first process.

    Args:
        ckpt_path: A checkpoint of this recipe to resume from.
        overwrite: Replace a run that `out` already holds.
        config_text: Saved as config.yaml.
    """
    out, resumed = Path(out), Path(ckpt_path) if ckpt_path else None
    in_place = resumed is not None and resumed.resolve().parent == out.resolve()
    folders.require_folder(out)
    if not (overwrite or in_place):
        folders.require_free(out, folders.RUN, f", resume with --ckpt_path {out / folders.LAST}")

    seed_everything(recipe.seed_everything, verbose=False)
    data = recipe.data
    data.seed = recipe.seed_everything
    task = recipe.model(data.shape)
    rosters = {name: Roster.of(part) for name, part in data.parts.items()}
    model = TrainedModel(task.network, data.pipeline, rosters, _origin(recipe))
    trainer = new_trainer(recipe, out, entry=model.entry, callbacks=[confusion_each_epoch()])
    if resumed:
        _require_same_run(resumed, model)
    _announce(data, model, out)

    # Only now that the input is known to be good is anything of an earlier run removed.
    folders.clear(out, folders.RESULTS if in_place else folders.RUN)
    if config_text:
        write_text(out / folders.CONFIG, config_text)
    if resumed and not in_place and resumed.with_name(folders.BEST).exists():
        _require_same_run(resumed.with_name(folders.BEST), model)
        shutil.copyfile(resumed.with_name(folders.BEST), out / folders.BEST)

    if recipe.balancer:
        data.training = recipe.balancer.balance(data.training)
    trainer.fit(task, datamodule=data, ckpt_path=resumed)
    if not trainer.is_global_zero:
        return None
    require((out / folders.BEST).exists(), "No epoch was trained. Check trainer.max_epochs and its limits.")
    best = load_model(out / folders.BEST, trust=True)
    best.network.to(trainer.strategy.root_device)
    metrics = write_results(best, data.parts["test"], data.database, best.origin["data"], out)
    _log_hyperparameters(trainer, best, metrics)
    return metrics


def _origin(recipe: Recipe) -> dict[str, Any]:
    data = recipe.data
    counts = {name: dict(zip(data.classes, part.counts(), strict=True)) for name, part in data.parts.items()}
    return {
        "database": describe(data.database),
        "label_map": data.label_map,
        "split": describe(data.split),
        "data": data_facts(data, data.split.name, data.split.describe()),
        "class_counts": counts,
        "balancer": describe(recipe.balancer),
        "seed": recipe.seed_everything,
        "simulated": data.database.simulated,
        "notes": [],
    }


def _require_same_run(path: Path, model: TrainedModel) -> None:
    """Weights that were trained on another split may have seen this one's test segments."""
    before, now = read_entry(read_checkpoint(path), path), model.entry()
    for key, name in (("classes", "classes"), ("network", "network"), ("pipeline", "preprocessing")):
        require(before[key] == now[key], f"Cannot resume from {path}: the config has other {name} settings.")
    for part, roster in now["rosters"].items():
        earlier = before["rosters"][part]
        require(
            earlier["records"] == roster["records"] and np.array_equal(earlier["sample_steps"], roster["sample_steps"]),
            f"Cannot resume from {path}: it was trained on other data or another split. Use its run's config.yaml.",
        )


def _announce(data: ECGDataModule, model: TrainedModel, out: Path) -> None:
    for name, part in data.parts.items():
        counts = "  ".join(f"{label} {count:,}" for label, count in zip(data.classes, part.counts(), strict=True))
        log.info("%-5s %4d patients  %s", name, len(model.rosters[name].patients(data.database.name)), counts)
    parameters = sum(weights.numel() for weights in model.network.parameters())
    log.info("Training %s (%s parameters) into %s", type(model.network).__name__, f"{parameters:,}", out)


def _log_hyperparameters(trainer: Trainer, model: TrainedModel, metrics: dict[str, Any]) -> None:
    optimizer = trainer.optimizers[0]
    settings = {
        **{key: metrics["model"][key] for key in ("pipeline", "balancer", "seed", "epochs")},
        "network": metrics["model"]["spec"],
        "split": model.origin["split"],
        "database": metrics["protocol"]["database"],
        "batch_size": trainer.datamodule.batch_size,  # type: ignore[attr-defined]
        "loss": describe(trainer.lightning_module.loss),
        "optimizer": {"name": type(optimizer).__name__, **optimizer.defaults},
    }
    scores = {f"test/{key}": metrics[key] for key in ("accuracy", "macro_f1", "weighted_f1")}
    for logger in trainer.loggers:
        if isinstance(logger, TensorBoardLogger):
            logger.log_hyperparams(settings, scores)
        else:
            logger.log_hyperparams(settings)
            logger.log_metrics(scores)
        logger.finalize("success")
