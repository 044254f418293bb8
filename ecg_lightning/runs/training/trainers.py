"""Lightning Trainers that write to a run folder."""

import copy
import gc
import signal
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import EarlyStopping, ProgressBar
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.plugins.environments import SLURMEnvironment
from lightning.pytorch.plugins.io import CheckpointIO, TorchCheckpointIO
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.exceptions import SIGTERMException
from typing_extensions import override

from ecg_lightning.core.allocator import reusing_freed_memory
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.datamodules.loader import BatchSource
from ecg_lightning.inference.checkpoint_files import read_checkpoint, write_checkpoint
from ecg_lightning.inference.hardware import unusable_gpu
from ecg_lightning.runs import folders
from ecg_lightning.runs.config.recipe import TRAINER_DEFAULTS, Recipe, as_list
from ecg_lightning.runs.training.callbacks import (
    KeepCheckpoints,
    RequeueBetweenSteps,
    SeedEachEpoch,
    StayStopped,
    StopEarly,
    mode_of,
)
from ecg_lightning.runs.training.progress_bar import EpochBar, WarnOfUnreachedSteps

_LIGHTNING_ADVICE = (
    r".*number of training batches .* is smaller than the logging interval",
    r".*isinstance\(treespec, LeafSpec\)",
    r"You passed in a `val_dataloader` but have no `validation_step`",  # a GAN's stage
    r".*Found \d+ module\(s\) in eval mode",
)
# Mistakes in the settings that Lightning finds only while it trains, and reports as plain errors.
_LIGHTNING_COMPLAINTS = ("Early stopping conditioned on", "`val_check_interval`")


class _SafeCheckpointIO(TorchCheckpointIO):
    """Lightning's own write is atomic only where the temporary folder is on the same disk."""

    @override
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        write_checkpoint(Path(path), checkpoint)

    @override
    def load_checkpoint(self, path: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return read_checkpoint(Path(path))


def new_trainer(recipe: Recipe, folder: Path, title: str = "Epoch", callbacks: Sequence[Callback] = ()) -> Trainer:
    """Return a Trainer with the recipe's settings, which keeps its checkpoints and logs in `folder`."""
    settings: dict[str, Any] = TRAINER_DEFAULTS | recipe.trainer
    if "max_epochs" not in recipe.trainer and settings.get("max_steps", -1) >= 0:
        settings["max_epochs"] = -1
    require(
        settings.get("enable_checkpointing") is not False and not settings.get("barebones"),
        "A run tests its best checkpoint, so trainer.enable_checkpointing must stay on.",
    )
    if settings.get("logger") in (None, True):
        settings["logger"] = TensorBoardLogger(folder, name="", version=folders.EVENTS, default_hp_metric=False)
    settings["callbacks"] = _all_callbacks(recipe, folder, title, callbacks)
    # A Trainer binds the strategy and the plugins to itself, and a recipe may make several Trainers.
    settings["strategy"] = copy.deepcopy(settings.get("strategy", "auto"))
    plugins = copy.deepcopy(as_list(settings.get("plugins")))
    if not any(isinstance(plugin, CheckpointIO) for plugin in plugins):
        plugins.append(_SafeCheckpointIO())
    settings["plugins"] = plugins
    settings["default_root_dir"] = folder
    try:
        trainer = Trainer(**settings)
    except (MisconfigurationException, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        wants_gpu = settings.get("accelerator") in ("gpu", "cuda")
        raise EcgError((wants_gpu and unusable_gpu()) or f"Check the trainer settings: {cause}") from error
    environment = trainer._accelerator_connector.cluster_environment
    if isinstance(environment, SLURMEnvironment) and environment.auto_requeue:
        trainer.callbacks.append(RequeueBetweenSteps(folder, environment))  # type: ignore[attr-defined]
    return trainer


def _all_callbacks(recipe: Recipe, folder: Path, title: str, extra: Sequence[Callback]) -> list[Callback]:
    callbacks = [SeedEachEpoch(recipe.seed_everything), StayStopped(), WarnOfUnreachedSteps(), *extra]
    callbacks += as_list(recipe.trainer.get("callbacks"))
    stop = recipe.early_stopping
    if stop.patience:
        callbacks.append(StopEarly(stop.monitor, stop.min_delta, stop.patience, mode=mode_of(stop.monitor)))
    for callback in callbacks:
        if isinstance(callback, EarlyStopping) and callback.monitor.startswith("val"):
            # Lightning would check at the end of each epoch, but one that max_steps cuts short has no validation.
            callback._check_on_train_epoch_end = bool(callback._check_on_train_epoch_end)
    has_progress_bar = any(isinstance(callback, ProgressBar) for callback in callbacks)
    if recipe.trainer.get("enable_progress_bar") is not False and not has_progress_bar:
        callbacks.append(EpochBar(title))
    callbacks.append(KeepCheckpoints(folder, recipe.checkpoint.monitor))
    return callbacks


def train(trainer: Trainer, task: LightningModule, source: BatchSource, resumed: Path | None) -> None:
    """Call `Trainer.fit`, which starts from `resumed` and from no other checkpoint.

    A signal is passed on as Python's custom is. Lightning would exit with 1 on Ctrl-C, and with 0 on SIGTERM.
    """
    require(
        "val" not in source.parts or len(source.parts["val"]) >= trainer.world_size,
        f"There are fewer validation segments than the {trainer.world_size} processes. Use fewer devices.",
    )
    if resumed is None:
        _forbid_unasked_resuming(trainer)
    if isinstance(trainer.strategy, DDPStrategy) and not task.automatic_optimization:
        trainer.strategy._ddp_kwargs["find_unused_parameters"] = True  # each backward pass reaches one network
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    gc.freeze()  # or every full collection would walk through all that has been imported
    try:
        with reusing_freed_memory(), warnings.catch_warnings():
            for advice in _LIGHTNING_ADVICE:
                warnings.filterwarnings("ignore", advice)
            trainer.fit(task, datamodule=source, ckpt_path=resumed)
    except (MisconfigurationException, RuntimeError, ValueError) as error:
        cause = " ".join(str(error).split())
        if not (isinstance(error, MisconfigurationException) or cause.startswith(_LIGHTNING_COMPLAINTS)):
            raise
        raise EcgError(f"Check the trainer settings: {cause}") from error
    except SIGTERMException:
        raise SystemExit(128 + signal.SIGTERM) from None
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, on_ctrl_c)
        raise KeyboardInterrupt from None
    finally:
        gc.unfreeze()


def _forbid_unasked_resuming(trainer: Trainer) -> None:
    """Lightning would look for a checkpoint of SLURM's requeue or of OnExceptionCheckpoint, and load it unchecked."""
    # A path that the user manages is taken as it is, also if it is None. The public setter cannot say that.
    trainer._checkpoint_connector._user_managed = True
