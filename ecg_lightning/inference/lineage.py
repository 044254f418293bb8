"""How a model was made, and which segments it has seen."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ecg_lightning.core.components import describe
from ecg_lightning.core.provenance import Provenance
from ecg_lightning.datamodules.manifest import Manifest
from ecg_lightning.datamodules.segments import Segments
from ecg_lightning.records.confirmation import as_percentage

if TYPE_CHECKING:  # it needs Lightning, and labelling a recording does not
    from ecg_lightning.datamodules import ECGDataModule

PARTS = ("train", "val", "test")


@dataclass(frozen=True)
class Lineage:
    """How a model was made.

    Attributes:
        rosters: The manifests of the `train`, `val` and `test` parts, and of the `inherited` segments. Those reached
            the weights in another way, such as through a model that was fine-tuned or a stage that was reused.
        origin: The provenance as the plain values that a checkpoint stores.
    """

    rosters: dict[str, Manifest]
    origin: dict[str, Any]

    @property
    def provenance(self) -> Provenance:
        """The facts of `origin`, by name and type."""
        return Provenance.of(self.origin)

    @property
    def seen(self) -> Manifest:
        """Every segment that shaped the weights. Validation counts too, because it chose them."""
        return self.rosters["train"] + self.rosters["val"] + self.rosters["inherited"]

    def with_provenance(self, **changes: Any) -> Self:
        """Return a copy in which these fields of the provenance are replaced."""
        return replace(self, origin=self.origin | vars(replace(self.provenance, **changes)))

    def with_note(self, note: str) -> Self:
        """Return a copy with one more sentence for the report."""
        return self.with_provenance(notes=[*self.provenance.notes, note])

    def inheriting(self, segments: Manifest) -> Self:
        """Return a copy that has also seen `segments`. Those that it lists as seen already are not listed again."""
        inherited = self.rosters["inherited"] + without(segments, self.seen)
        return replace(self, rosters=self.rosters | {"inherited": inherited})

    def continuing(self, earlier: "Lineage") -> Self:
        """Return a copy for weights that started from those of `earlier`."""
        now = self.provenance
        before = earlier.provenance
        return self.inheriting(earlier.seen).with_provenance(
            simulated=now.simulated or before.simulated,
            saw_unlisted_data=now.saw_unlisted_data or before.saw_unlisted_data,
        )

    def has_same_split(self, other: "Lineage") -> bool:
        """Say whether both have the same segments in each of the three parts."""
        return all(same_segments(self.rosters[part], other.rosters[part]) for part in PARTS)


def lineage_of(data: "ECGDataModule") -> Lineage:
    """Return the lineage of new weights that are trained on `data`."""
    manifests = {name: Manifest.of(part) for name, part in data.parts.items()}
    provenance = Provenance(
        database=describe(data.database),
        label_map=data.label_map,
        split=describe(data.split),
        data=data.facts(data.split.name, data.split.describe()),
        class_counts={name: data.count_by_class(part.counts()) for name, part in data.parts.items()},
        seed=data.seed,
        simulated=data.database.simulated,
        notes=_notes_on_labels(data.parts["train"]),
    )
    return Lineage(manifests | {"inherited": Manifest()}, vars(provenance))


def _notes_on_labels(training: Segments) -> list[str]:
    share = training.confirmed_count / len(training)
    return [] if share == 1 else [f"A person confirmed {as_percentage(share)} of its training labels."]


def read_lineage(entry: dict[str, Any]) -> Lineage:
    """Return the lineage that a checkpoint's entry holds."""
    manifests = {part: Manifest.unpack(entry["rosters"][part]) for part in (*PARTS, "inherited")}
    return Lineage(manifests, entry["origin"])


def same_segments(first: Manifest, second: Manifest) -> bool:
    """Say whether two manifests list the same segments of the same records, in the same order."""
    packed, other = first.pack(), second.pack()
    return packed["records"] == other["records"] and packed["sample_steps"].equal(other["sample_steps"])


def without(manifest: Manifest, known: Manifest) -> Manifest:
    """Return the segments of `manifest` that `known` does not list for the same signal file and patient."""
    known_samples = defaultdict(list)
    for entry in known.entries:
        known_samples[entry.database, entry.patient, entry.fingerprint].append(entry.samples)
    remaining = []
    for entry in manifest.entries:
        samples = entry.samples
        for listed in known_samples[entry.database, entry.patient, entry.fingerprint]:
            samples = np.setdiff1d(samples, listed)
        if len(samples):
            remaining.append(replace(entry, samples=samples))
    return Manifest(tuple(remaining))
