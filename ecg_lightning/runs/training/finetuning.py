"""Starting from a trained model."""

from dataclasses import replace

from ecg_lightning.core.errors import listing, require
from ecg_lightning.datamodules import ECGDataModule
from ecg_lightning.inference import TrainedModel, load_model
from ecg_lightning.inference.lineage import Lineage, lineage_of
from ecg_lightning.runs.config.recipe import FineTune
from ecg_lightning.runs.testing.evaluation import unseen
from ecg_lightning.tasks import Classifier

_NOTE = "Fine-tuned from a model trained on"
_CLASS_WITHOUT_RULES = "F"


def adopt_parent(data: ECGDataModule, settings: FineTune) -> TrainedModel:
    """Load the model, and give the data its preprocessing. Segments that it has seen leave the test part."""
    require(settings.checkpoint, "This recipe fine-tunes a model. Name it with --finetune.checkpoint RUN/best.ckpt.")
    parent = load_model(settings.checkpoint or "", settings.trust)
    data.adopt(parent.pipeline, parent.classes, keep_own_classes=True)
    require(
        settings.head == "new" or data.classes == parent.classes,
        f"The old head is for {listing(parent.classes)}, not {listing(data.classes)}. Set finetune.head to new.",
    )
    data.parts["test"] = unseen(parent.seen, data, data.parts["test"])
    return parent


def fine_tuned_lineage(data: ECGDataModule, parent: TrainedModel, settings: FineTune) -> Lineage:
    """Return the lineage of weights that start as the parent's, and are trained on `data`."""
    new = lineage_of(data)
    # All of the parent's segments are listed as inherited, also those that this run uses again.
    lineage = replace(new, rosters=new.rosters | {"inherited": parent.seen})
    lineage = lineage.with_provenance(holter_conventions=_keeps_conventions(data, parent, settings))
    return lineage.continuing(parent).with_note(f"{_NOTE} {parent.provenance.trained_on}.")


def _keeps_conventions(data: ECGDataModule, parent: TrainedModel, settings: FineTune) -> bool:
    """The rules of prediction are written for the parent's classes, and for a model that takes any lead."""
    has_its_classes = set(parent.classes) - {_CLASS_WITHOUT_RULES} <= set(data.classes)
    fits_the_rules = has_its_classes and not data.pipeline.channels
    return settings.holter_conventions and parent.provenance.holter_conventions and fits_the_rules


def is_fine_tuned(lineage: Lineage) -> bool:
    """Say whether a model started from another's weights. Checkpoints of every version say so in a note."""
    return any(note.startswith(_NOTE) for note in lineage.provenance.notes)


def inherit_network(task: Classifier, parent: TrainedModel, settings: FineTune) -> None:
    """Put the parent's network in place of the task's own."""
    if settings.head == "new":
        parent.network.replace_head(task.network.shape.classes)
    task.network = parent.network.train()
    if settings.freeze_backbone:
        task.freeze_backbone()
