"""Where a run starts: in a new folder, in its own, or from the checkpoint of another."""

import logging
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecg_lightning.core.components import with_defaults
from ecg_lightning.core.errors import require
from ecg_lightning.core.files import atomic_path
from ecg_lightning.core.provenance import Provenance
from ecg_lightning.inference import TrainedModel
from ecg_lightning.inference.checkpoint_files import read_checkpoint, read_entry
from ecg_lightning.inference.lineage import PARTS, Lineage, read_lineage, without
from ecg_lightning.runs import folders
from ecg_lightning.runs.training.finetuning import is_fine_tuned

log = logging.getLogger(__name__)

_FIXED_SETTINGS = {"classes": "classes", "network": "network", "pipeline": "preprocessing"}


@dataclass(frozen=True)
class Start:
    """Where a run starts.

    Attributes:
        out: The run's folder.
        checkpoint: The checkpoint to resume from, if there is one.
        is_in_place: Whether the run goes on with what its own folder holds.
        overwrite: Whether another run in the folder may be replaced.
    """

    out: Path
    checkpoint: Path | None
    is_in_place: bool
    overwrite: bool

    @staticmethod
    def of(out: Path, ckpt_path: str | Path | None, overwrite: bool) -> "Start":
        """Return the start for the arguments of `fit`."""
        folders.require_folder(out)
        if not ckpt_path:
            return Start(out, None, False, overwrite)
        checkpoint = Path(ckpt_path)
        folders_of_run = (checkpoint.resolve().parent, folders.run_folder_of(checkpoint).resolve())
        is_in_place = out.resolve() in folders_of_run
        has_not_begun = is_in_place and checkpoint.name == folders.LAST and not checkpoint.exists()
        return Start(out, None if has_not_begun else checkpoint, is_in_place, overwrite)

    def require_free_folder(self) -> None:
        """Refuse a folder that holds another run, unless that may be replaced."""
        if not (self.overwrite or self.is_in_place):
            folders.require_free(self.out, folders.RUN, f", resume with --ckpt_path {self.out / folders.LAST}")

    def require_same_run(self, model: TrainedModel) -> None:
        """Refuse to go on from weights that were not trained as `model` is. They may have seen its test segments."""
        if self.checkpoint is None:
            return
        checkpoint = read_checkpoint(self.checkpoint)
        earlier = _require_same_run(checkpoint, self.checkpoint, model)
        require(
            "optimizer_states" in checkpoint,
            f"{self.checkpoint} holds weights alone. To train on, use --finetune.checkpoint.",
        )
        _warn_of_changes(earlier.provenance, model.provenance)
        best = self._earlier_folder() / folders.BEST
        if best.exists():  # it is tested, unless a later epoch is better
            _require_same_run(read_checkpoint(best), best, model)

    def prepare_folder(self, keeps_best: bool) -> None:
        """Remove what an earlier run left, and bring along the stages and best checkpoint of one that moves here."""
        folders.clear(self.out, folders.RESULTS if self.is_in_place else folders.RUN)
        if self.checkpoint is None or self.is_in_place:
            return
        earlier = self._earlier_folder()
        if keeps_best and (earlier / folders.BEST).exists():
            with atomic_path(self.out / folders.BEST) as copy:
                shutil.copyfile(earlier / folders.BEST, copy)
        if (earlier / folders.STAGES).is_dir():
            shutil.copytree(earlier / folders.STAGES, self.out / folders.STAGES)

    def _earlier_folder(self) -> Path:
        return self.out if self.is_in_place or not self.checkpoint else folders.run_folder_of(self.checkpoint)


def _require_same_run(checkpoint: dict[str, Any], path: Path, model: TrainedModel) -> Lineage:
    """Return the checkpoint's lineage, if it was trained with the settings and the data of `model`."""
    before = read_entry(checkpoint, path)
    now = model.entry()
    remedy = "With --ckpt_path and no --config, a run goes on with the config.yaml that it saved."
    for key, name in _FIXED_SETTINGS.items():
        is_unchanged = with_defaults(before[key]) == now[key]
        require(is_unchanged, f"Cannot resume from {path}: the config has other {name} settings. {remedy}")
    earlier = read_lineage(before)
    # It may have seen more than the model's parent did, through a stage. The task takes that over when it loads.
    lacks_parent_data = len(without(model.rosters["inherited"], earlier.seen)) > 0
    has_same_parent = is_fine_tuned(earlier) == is_fine_tuned(model) and not lacks_parent_data
    require(
        earlier.has_same_split(model) and has_same_parent,
        f"Cannot resume from {path}: it was trained on other data or another split. {remedy}",
    )
    return earlier


def _warn_of_changes(before: Provenance, now: Provenance) -> None:
    settings = {
        "balancer": (with_defaults(before.balancer), now.balancer),
        "augmentation": (with_defaults(before.augmentation), now.augmentation),
        "correct_prior": (before.prior_correction, now.prior_correction),
    }
    for name, (old, new) in settings.items():
        if old != new:
            log.warning("The checkpoint was trained with another %s. The new one affects further epochs only.", name)
    # The segments are known to be the same, so other counts mean other labels.
    if any(before.class_counts.get(part) != now.class_counts.get(part) for part in PARTS):
        log.warning("Labels have changed since the checkpoint was written. Its epochs were trained on the old ones.")
