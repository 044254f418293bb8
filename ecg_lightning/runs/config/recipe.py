"""Everything that decides a run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ecg_lightning.balancing import Augmentation, Balancer
from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.datamodules import DataShape, ECGDataModule
from ecg_lightning.tasks import Classifier

Monitor = Literal["val/loss", "val/accuracy", "val/macro_f1"]
ClassifierFactory = Callable[[DataShape], Classifier]

TRAINER_DEFAULTS: dict[str, Any] = {
    "max_epochs": 25,
    "devices": 1,
    "num_sanity_val_steps": 0,
    "enable_model_summary": False,
}
"""Where a run's defaults differ from those of Lightning's Trainer."""


def as_list(setting: Any) -> list[Any]:
    """Return a Trainer setting that takes nothing, one object or several, as a new list."""
    if setting is None:
        return []
    return list(setting) if isinstance(setting, list | tuple) else [setting]


@dataclass(frozen=True)
class Checkpointing:
    """Chooses the weights that become best.ckpt.

    Args:
        monitor: The validation score that decides; null keeps the last epoch.
    """

    monitor: Monitor | None = "val/macro_f1"


@dataclass(frozen=True)
class EarlyStop:
    """Stops the training when a validation score no longer improves.

    Args:
        patience: Stop after this many validations without a better score; null never stops early.
        monitor: The validation score to watch.
        min_delta: A smaller gain does not count as better.
    """

    patience: int | None = None
    monitor: Monitor = "val/loss"
    min_delta: float = 0.0

    def __post_init__(self) -> None:
        require_positive(patience=self.patience)


@dataclass(frozen=True)
class FineTune:
    """Start from a trained model. Network and preprocessing are then the checkpoint's, not the config's.

    Args:
        checkpoint: The trained model.
        head: A `new` one, for `data.classes` if those are given, or `keep` the old one, with its classes and, unless
            the recipe calibrates, its temperature.
        freeze_backbone: Train the head alone.
        trust: Import the classes that the checkpoint names, whoever wrote them.
        holter_conventions: Let ecg-predict go on treating a bundled model as before, with its rules for Holter
            reports and the second lead. A model with other classes or with named `channels` loses them anyway.
    """

    checkpoint: Path | None = None
    head: Literal["new", "keep"] = "new"
    freeze_backbone: bool = False
    trust: bool = False
    holter_conventions: bool = True


@dataclass(frozen=True)
class Recipe:
    """Holds everything that decides a run. Its fields are the top-level keys of a YAML config.

    Attributes:
        data: The DataModule, with its preprocessing and its split.
        model: Builds the task from the shape of the data.
        balancer: How class imbalance is handled.
        trainer: Arguments of Lightning's Trainer.
        checkpoint: Which weights become best.ckpt.
        early_stopping: When to stop before the Trainer's limit.
        finetune: A trained model to start from.
        two_step: Train the first class against the rest, and then the rest among themselves.
        seed_everything: Seeds all but the split, which has its own seed.
        calibrate: Fit a temperature to the validation part after training. With `bias`, each class also gets a bias.
        augmentation: Applied in order to each training batch.
        correct_prior: Take the class mix that balancing taught back out of the logits. A number below 1 takes back
            that share.
    """

    data: ECGDataModule
    model: ClassifierFactory = Classifier
    balancer: Balancer | None = None
    trainer: dict[str, Any] = field(default_factory=dict)
    checkpoint: Checkpointing = field(default_factory=Checkpointing)
    early_stopping: EarlyStop = field(default_factory=EarlyStop)
    finetune: FineTune | None = None
    two_step: bool = False
    seed_everything: int = 0
    calibrate: bool | Literal["bias"] = False
    augmentation: list[Augmentation] = field(default_factory=list)
    correct_prior: bool | float = False

    def __post_init__(self) -> None:
        if self.two_step:
            require(len(self.data.classes) >= 3, "two_step needs at least three classes.")
            require(not self.finetune, "A two-step model is fine-tuned as one network: set two_step to false.")
        require(
            0 <= self.correct_prior <= 1, f"correct_prior must be true, false or from 0 to 1, not {self.correct_prior}."
        )
        require(0 <= self.seed_everything < 2**32, "seed_everything must be from 0 to 4,294,967,295.")
