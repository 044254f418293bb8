"""The facts about how a model was made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Provenance:
    """What a checkpoint says about its training. Components stand here as their descriptions.

    Attributes:
        database: The database that it was trained on.
        label_map: The class of each annotated label.
        split: How the segments were parted.
        data: What results say about that data. See `ECGDataModule.facts`.
        class_counts: The segments of each class, by part.
        balancer: How class imbalance was handled.
        augmentation: What altered each training batch.
        prior_correction: The share of the balancing that is taken back from the logits.
        bias_is_fitted: Whether calibration has added a bias for each class.
        seed: The seed of the run.
        simulated: Whether any of its training data was simulated.
        saw_unlisted_data: Whether it was also trained on batches whose patients are not known.
        notes: Sentences for the report.
        synthesis: The quality of the synthetic segments, by class.
        epochs: The epochs behind the weights. One that was cut short counts too.
        steps: The optimizer steps behind the weights.
        hardware: The device, precision and number of processes that trained it, if they were recorded.
        holter_conventions: Whether prediction applies its rules for Holter reports, and reads a second lead, as it
            does for the bundled models and those that are fine-tuned from them.
    """

    database: dict[str, Any] = field(default_factory=dict)
    label_map: dict[str, str] = field(default_factory=dict)
    split: dict[str, Any] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    class_counts: dict[str, dict[str, int]] = field(default_factory=dict)
    balancer: dict[str, Any] | None = None
    augmentation: list[dict[str, Any]] = field(default_factory=list)
    prior_correction: float = 0.0
    bias_is_fitted: bool = False
    seed: int | None = None
    simulated: bool = False
    saw_unlisted_data: bool = False
    notes: list[str] = field(default_factory=list)
    synthesis: dict[str, dict[str, float | None]] = field(default_factory=dict)
    epochs: int | None = None
    steps: int | None = None
    hardware: dict[str, Any] | None = None
    holter_conventions: bool = False

    @staticmethod
    def of(origin: Mapping[str, Any]) -> "Provenance":
        """Return the facts of a checkpoint's `origin`. Keys that this version does not know are passed over."""
        known = {fact.name for fact in fields(Provenance)}
        return Provenance(**{name: value for name, value in origin.items() if name in known})

    @property
    def trained_on(self) -> str:
        """The title of the training data."""
        return self.data.get("title", "unknown data")
