"""What a recipe trains before its final classifier. Each stage has a folder, and is trained only once."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import torch
from lightning.pytorch import Callback, LightningModule

from ecg_lightning.core.components import describe, with_defaults
from ecg_lightning.core.errors import require
from ecg_lightning.datamodules import DataShape, Segments, Synthetic, TrainingSet
from ecg_lightning.datamodules.loader import BatchSource
from ecg_lightning.datamodules.manifest import Manifest
from ecg_lightning.evaluation.synthesis import synthetic_figure
from ecg_lightning.inference.checkpoint_files import read_checkpoint
from ecg_lightning.networks import Network
from ecg_lightning.preprocessing import Pipeline
from ecg_lightning.records import Record
from ecg_lightning.runs import folders
from ecg_lightning.runs.config.recipe import Recipe
from ecg_lightning.runs.training.callbacks import FigureEachEpoch, confusion_each_epoch
from ecg_lightning.runs.training.stage_files import STAGE_FILE, Stage, read_stage, require_no_leak, write_stage
from ecg_lightning.runs.training.stage_recipes import classifier_recipe, gan_recipe
from ecg_lightning.runs.training.trainers import new_trainer, train
from ecg_lightning.tasks import Classifier, GANTask
from ecg_lightning.tasks.priors import prior_bias

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stages:
    """Trains the stages of one run. It is the `BalancerContext` that the run's balancer gets.

    Attributes:
        recipe: The run's recipe.
        out: The run's folder.
        val: The validation part, with the classes of the stages that are trained here.
        prefix: Goes before each stage's name, to tell the two steps of a two-step recipe apart.
        finished: The stages so far, in order. Copies of this object share the list.
    """

    recipe: Recipe
    out: Path
    val: Segments
    prefix: str = ""
    finished: list[Stage] = field(default_factory=list)

    @property
    def shape(self) -> DataShape:
        """The classes and the size of a segment."""
        return replace(self.recipe.data.shape, classes=self.val.classes)

    @property
    def seed(self) -> int:
        """The seed of the run."""
        return self.recipe.seed_everything

    @property
    def batch_size(self) -> int:
        """The segments per batch of the run's classifier."""
        return self.recipe.data.batch_size

    @property
    def pipeline(self) -> Pipeline:
        """The preprocessing that cut the segments."""
        return self.recipe.data.pipeline

    @property
    def seen(self) -> Manifest:
        """Every segment that a stage so far was trained or validated on. A reused one may have seen other data."""
        return sum((stage.seen for stage in self.finished), Manifest())

    def read(self, record: str, leads: Sequence[str] | None = None) -> Record:
        """Read a record of the run's database, in the run's lead or in the first of `leads` that it has."""
        database = self.recipe.data.database
        return (database.with_leads(leads) if leads else database).read(record)

    def train_gan(
        self,
        name: str,
        gan: GANTask,
        settings: Any,
        training: TrainingSet,
        batch_size: int,
        epochs: int,
        reuse: Path | None,
    ) -> None:
        """Train a GAN in place. See `BalancerContext`."""
        source = BatchSource.of(training, None, batch_size, self.seed)
        figure = FigureEachEpoch("real and generated", _draw_gan)
        self._run(name, gan, settings, gan_recipe(self.recipe, epochs), source, [figure], reuse)

    def train_classifier(self, name: str, segments: Segments, epochs: int | None, reuse: Path | None) -> Network:
        """Train the recipe's network without balancing. See `BalancerContext`."""
        recipe = classifier_recipe(self.recipe, self._folder_name(self.out, name), epochs, is_helper=True)
        no_balancer = [None]
        return self._train_task(name, TrainingSet(segments), no_balancer, recipe, reuse).network

    def train_step(self, training: TrainingSet) -> tuple[Network, tuple[float, ...] | None]:
        """Train one step of a two-step recipe on its balanced training set. Return its network and its bias."""
        name = "classifier"
        recipe = classifier_recipe(self.recipe, self._folder_name(self.out, name), epochs=None, is_helper=False)
        settings: list[Any] = [self.recipe.balancer]
        # Without these, the settings stay equal to those that a stage of an earlier version stored.
        if training.augmentation or training.prior_correction:
            settings += [training.augmentation, training.prior_correction]
        task = self._train_task(name, training, settings, recipe, reuse=None)
        # A stage that was finished earlier has not been through the start of training, where the task finds its bias.
        extenders = [extender.cpu().float() for extender in task.batch_extenders(training)]
        return task.network, prior_bias(training, extenders, self.batch_size)

    def _train_task(
        self, name: str, training: TrainingSet, settings: list[Any], recipe: Recipe, reuse: Path | None
    ) -> Classifier:
        torch.manual_seed(self.seed)
        task = self.recipe.model(self.shape)
        source = BatchSource.of(training, self.val, self.batch_size, self.seed)
        self._run(name, task, [task.network, *settings], recipe, source, [confusion_each_epoch()], reuse)
        return task.cpu().eval()

    def _run(
        self,
        name: str,
        task: LightningModule,
        settings: Any,
        recipe: Recipe,
        source: BatchSource,
        callbacks: Sequence[Callback],
        reuse: Path | None,
    ) -> None:
        """Give `task` the stage's weights, by training it unless the stage is finished."""
        folder = self._folder(self.out, name)
        stage = self._open(name, settings, source, reuse)
        write_stage(folder, stage)
        if stage.weights is None:
            trainer = new_trainer(recipe, folder, self.prefix + name, callbacks)
            last = folder / folders.LAST
            train(trainer, task, source, last if last.exists() else None)
            stage = stage.finished_by(read_checkpoint(folder / folders.BEST))
            write_stage(folder, stage)
        # Training in 64 or 16 bits leaves the task so, but all that follows expects 32.
        task.float().load_state_dict(stage.weights or {})
        self.finished.append(stage)

    def _open(self, name: str, settings: Any, source: BatchSource, reuse: Path | None) -> Stage:
        """The stage as this run or `reuse` left it, or else a new one."""
        described = [settings, self.shape, self.pipeline]
        if self.recipe.trainer.get("fast_dev_run"):  # or a later, full run would take the trial for finished
            described.append("fast_dev_run")
        parts = {"train": source.training.real, **source.parts}
        new = Stage(describe(described), {part: Manifest.of(segments) for part, segments in parts.items()})
        folder = self._folder(self.out, name)
        if not (folder / STAGE_FILE).exists():
            if reuse is None:
                return new
            folder = self._folder(reuse, name)
            is_finished = (folder / STAGE_FILE).exists() and read_stage(folder).weights is not None
            require(is_finished, f"{reuse} has no finished stage '{self.prefix + name}' to reuse.")
        stored = read_stage(folder)
        require_no_leak(stored, folder, self.recipe.data.parts)
        require(
            with_defaults(stored.settings) == new.settings,
            f"The stage in {folder} was made with other settings. Use those, or start anew with --overwrite.",
        )
        if stored.weights is None:
            return stored.also_seeing(new.manifests)
        log.info("Stage %s is finished, and is taken from %s", self.prefix + name, folder)
        return stored

    def _folder(self, run: Path, name: str) -> Path:
        return run / folders.STAGES / self._folder_name(run, name)

    def _folder_name(self, run: Path, name: str) -> str:
        """A name that no other stage's folder has, also on a disk that ignores case, as for the classes A and a."""
        plain = quote(self.prefix + name, safe="")
        existing = [path.name for path in (run / folders.STAGES).glob("*")]
        collides = plain not in existing and plain.casefold() in map(str.casefold, existing)
        return f"{plain}-{hashlib.sha256(plain.encode()).hexdigest()[:8]}" if collides else plain


def _draw_gan(gan: GANTask) -> Any:
    real, label = gan.examples
    no_aux = torch.empty(len(label), 0).numpy()
    generated = Synthetic(gan.sample(label, seed=0).numpy(), no_aux, label.numpy())
    return synthetic_figure(gan.shape.classes, real.numpy(), label.numpy(), generated)
