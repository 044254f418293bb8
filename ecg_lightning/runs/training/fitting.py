"""Training a recipe, then testing its best checkpoint."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from lightning.pytorch import Trainer, seed_everything
from lightning.pytorch.plugins.environments import LightningEnvironment

from ecg_lightning.core.components import describe
from ecg_lightning.core.errors import require
from ecg_lightning.core.files import write_text
from ecg_lightning.datamodules import ECGDataModule, Segments
from ecg_lightning.inference import TrainedModel, load_model
from ecg_lightning.inference.calibration import best_temperature, best_temperature_and_bias
from ecg_lightning.inference.checkpoint_files import ENTRY, read_checkpoint, write_checkpoint
from ecg_lightning.inference.hardware import announce_hardware, training_facts, warn_of_unusable_gpu
from ecg_lightning.inference.lineage import Lineage, lineage_of
from ecg_lightning.reporting.figures import Section
from ecg_lightning.runs import folders
from ecg_lightning.runs.config.recipe import Recipe, as_list
from ecg_lightning.runs.testing.evaluation import score_own_part
from ecg_lightning.runs.testing.events import log_training_results
from ecg_lightning.runs.training import processes
from ecg_lightning.runs.training.balancing import balance
from ecg_lightning.runs.training.callbacks import confusion_each_epoch
from ecg_lightning.runs.training.finetuning import adopt_parent, fine_tuned_lineage, inherit_network
from ecg_lightning.runs.training.resuming import Start
from ecg_lightning.runs.training.stages import Stages
from ecg_lightning.runs.training.trainers import new_trainer, train
from ecg_lightning.runs.training.two_step import train_two_steps
from ecg_lightning.tasks import Classifier

log = logging.getLogger(__name__)


def fit(
    recipe: Recipe,
    out: str | Path,
    ckpt_path: str | Path | None = None,
    overwrite: bool = False,
    config_text: str | None = None,
) -> dict[str, Any] | None:
    """Train a recipe, test its best checkpoint, and return the test's metrics.

    There are none if the split has no test part and, under DDP, in all processes but the first.

    Args:
        recipe: What to train.
        out: The run's folder.
        ckpt_path: A checkpoint of this recipe to resume from. `out`'s own last.ckpt need not exist yet, so that a
            run which stopped in an early stage resumes too.
        overwrite: Replace a run that `out` already holds.
        config_text: Saved as config.yaml.
    """
    out = Path(out)
    start = Start.of(out, ckpt_path, overwrite)
    start.require_free_folder()
    data = recipe.data
    data.seed = seed_everything(recipe.seed_everything, verbose=False)
    trainer = new_trainer(recipe, out, callbacks=[confusion_each_epoch()])
    if not _runs_apart(recipe):
        processes.require_one_run(trainer)
    task, untrained = _new_task(recipe)
    if not recipe.two_step:  # its stages check themselves
        start.require_same_run(untrained)
    _announce(data, untrained, out)
    _announce_device(recipe, trainer)

    processes.join(trainer)
    start.require_free_folder()  # another run may have come while the data was prepared
    with processes.writing() as writes:
        if writes:  # only now that the input is known to be good is anything of an earlier run removed
            start.prepare_folder(keeps_best=not recipe.two_step)
            if config_text:
                write_text(out / folders.CONFIG, config_text)
    require(out.is_dir(), f"This node cannot see {out}. Give --out a folder that all nodes share.")

    stages = Stages(recipe, out, data.parts["val"])
    if recipe.two_step:
        sections = _train_in_two_steps(stages, untrained, trainer)
    else:
        balanced = balance(data.parts["train"], stages, untrained)
        data.training = balanced.training
        task.lineage = Lineage(balanced.lineage.rosters, balanced.lineage.origin)
        task.follow(data)
        train(trainer, task, data, start.checkpoint)
        sections = balanced.sections
    if not trainer.is_global_zero:
        return None

    best = _finish_best(recipe, stages, trainer, untrained.temperature)
    if not data.split.has_test:
        log.info("The split has no test part, so there are no scores. The model is %s", out / folders.BEST)
        return None
    metrics = score_own_part(best, data, data.parts["test"], out, sections)
    log_training_results(trainer, recipe, task, metrics)
    return metrics


def _runs_apart(recipe: Recipe) -> bool:
    """Lightning's plain environment is how a user says that the cluster's other processes do other work."""
    return any(isinstance(plugin, LightningEnvironment) for plugin in as_list(recipe.trainer.get("plugins")))


def _new_task(recipe: Recipe) -> tuple[Classifier, TrainedModel]:
    """The task, and its model as it stands before training."""
    data = recipe.data
    temperature = 1.0
    if recipe.finetune:
        parent = adopt_parent(data, recipe.finetune)
        lineage = fine_tuned_lineage(data, parent, recipe.finetune)  # while the parent still has its own classes
        task = recipe.model(data.shape)
        inherit_network(task, parent, recipe.finetune)
        if recipe.finetune.head == "keep":
            temperature = parent.temperature
    else:
        task = recipe.model(data.shape)
        lineage = lineage_of(data)
    lineage = lineage.with_provenance(
        balancer=describe(recipe.balancer),
        augmentation=describe(recipe.augmentation),
        prior_correction=float(recipe.correct_prior),
    )
    return task, TrainedModel(lineage.rosters, lineage.origin, task.network, data.pipeline, temperature)


def _train_in_two_steps(stages: Stages, lineage: Lineage, trainer: Trainer) -> list[Section]:
    model, sections = train_two_steps(stages, lineage.with_provenance(hardware=training_facts(trainer)))
    if trainer.is_global_zero:
        model.save(stages.out / folders.BEST)
        model.save(stages.out / folders.LAST)
    return sections


def _finish_best(recipe: Recipe, stages: Stages, trainer: Trainer, temperature: float) -> TrainedModel:
    """Load the best checkpoint, and add to it what has been learned since it was written.

    Unless the recipe calibrates, it gets the `temperature` that the model had before training.
    """
    path = stages.out / folders.BEST
    require(path.exists(), "No epoch was trained. Check trainer.max_epochs and its limits.")
    stored = load_model(path, trust=True)
    stored.network.to(trainer.strategy.root_device)
    best = stored.inheriting(stages.seen)  # a checkpoint from an earlier version may not list a reused stage
    if recipe.calibrate:
        best = _calibrated(best, recipe.data.parts["val"], fits_bias=recipe.calibrate == "bias")
    elif recipe.finetune:
        best = replace(best, temperature=temperature)
    if recipe.calibrate or best.temperature != stored.temperature or len(best.seen) > len(stored.seen):
        write_checkpoint(path, read_checkpoint(path) | {ENTRY: best.entry()})
    return best


def _calibrated(model: TrainedModel, val: Segments, fits_bias: bool) -> TrainedModel:
    if model.provenance.bias_is_fitted:  # a finished run was resumed, and a second fit would add to the first
        return model
    bias = np.array(model.bias or 0.0)
    logits = model.logits(val.table.signal, val.table.aux, val.index) + bias
    if not fits_bias:
        return replace(model, temperature=best_temperature(logits, val.label))
    temperature, fitted_bias = best_temperature_and_bias(logits, val.label)
    model = replace(model, temperature=temperature, bias=tuple((bias + fitted_bias).tolist()))
    return model.with_provenance(bias_is_fitted=True)


def _announce(data: ECGDataModule, model: TrainedModel, out: Path) -> None:
    for name, part in data.parts.items():
        counts = "  ".join(f"{label} {count:,}" for label, count in data.count_by_class(part.counts()).items())
        patients = model.rosters[name].patients(data.database.name)
        log.info("%-5s %4d patients  %s", name, len(patients), counts)
    parameters = sum(weights.numel() for weights in model.network.parameters())
    log.info("Training %s (%s parameters) into %s", type(model.network).__name__, f"{parameters:,}", out)


def _announce_device(recipe: Recipe, trainer: Trainer) -> None:
    announce_hardware("Running", training_facts(trainer))
    if recipe.trainer.get("accelerator") != "cpu":
        warn_of_unusable_gpu()
