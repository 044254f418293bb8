import json
from pathlib import Path

import numpy as np
import onnx
import pytest

from ecg_lightning.cli import export, predict
from ecg_lightning.core import EcgError
from ecg_lightning.core.provenance import Provenance
from ecg_lightning.core.shipped import MODELS
from ecg_lightning.preprocessing import BeatContext, FixedWindow, Pipeline
from ecg_lightning.runtime import load_onnx
from ecg_lightning.runtime.exported_model import classifier_facts
from tests.helpers import write_record

COMPATIBILITY = Path(__file__).parents[1] / "compatibility"
RELEASED_EXPORT = COMPATIBILITY / "format-1.onnx"  # what version 0.1.0 made of format-1.ckpt


class LabContext(BeatContext):
    pass


def labelled(*options):
    """The beats and the summary that ecg-predict writes for a simulated record."""
    write_record(Path("a"), rhythms=["B"])
    assert predict.main(["a", "--out=o", "--overwrite", *options]) == 0
    beats = np.loadtxt("o/a.beats.csv", str, delimiter=",", skiprows=1)
    return beats[:, [0, 2]].tolist(), beats[:, 3].astype(float), json.loads(Path("o/a.json").read_text())


def write_with_facts(**changes):
    """Write the bundled beat model as m.onnx without its checksum, and with other metadata. None removes a key."""
    model = onnx.load(MODELS / "beats.onnx")
    facts = {entry.key: json.loads(entry.value) for entry in model.metadata_props} | {"sha256": None} | changes
    onnx.helper.set_model_props(model, {key: json.dumps(value) for key, value in facts.items() if value is not None})
    onnx.save(model, "m.onnx")


def test_an_exported_model_labels_a_raw_file_with_its_provenance():
    beats, _, summary = labelled("--ckpt", MODELS / "beats.onnx")
    expected_beats, _, expected = labelled("--ckpt", MODELS / "beats.ckpt")
    assert beats == expected_beats
    assert summary["models"]["beat"]["trained_on"] == expected["models"]["beat"]["trained_on"] != "unknown data"
    assert load_onnx(MODELS / "beats.onnx").provenance.holter_conventions


def test_an_export_of_the_first_release_labels_as_its_checkpoint_does():
    beats, confidence, summary = labelled("--ckpt", RELEASED_EXPORT)
    expected_beats, expected_confidence, _ = labelled("--ckpt", COMPATIBILITY / "format-1.ckpt")
    assert beats == expected_beats
    np.testing.assert_allclose(confidence, expected_confidence, atol=2e-4)
    assert summary["models"]["beat"]["trained_on"] == "unknown data"
    with pytest.raises(EcgError, match="--features"):
        load_onnx(RELEASED_EXPORT).features(np.zeros((1, 1, 8)), np.zeros((1, 0)))


def test_the_metadata_names_no_folder_or_patient_but_says_what_was_simulated():
    provenance = Provenance(database={"folder": "/Smith"}, data={"title": "Lab", "warnings": ["Smith"]}, simulated=True)
    facts = classifier_facts(("N", "V"), Pipeline(125, [], FixedWindow()), provenance)
    assert "Smith" not in json.dumps(facts)
    assert Provenance.of(facts["provenance"]) == Provenance(data={"title": "Lab"}, simulated=True)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ecg_lightning_version": None}, "not written by ecg-export"),
        ({"format": 2}, "Upgrade ecg-lightning"),
        ({"preprocessing": None}, "no classifier"),
        ({"classes": None}, "damaged"),
        ({"classes": ["N", "V"]}, "names 2 classes"),
        (
            {"preprocessing": classifier_facts((), Pipeline(125, [], FixedWindow()), Provenance())["preprocessing"]},
            "failed",
        ),
    ],
)
def test_unusable_metadata_is_refused(refused, changes, cause):
    write_record(Path("a"), duration_s=5)
    write_with_facts(**changes)
    assert cause in refused(predict.main, "a", "--out=o", "--ckpt=m.onnx")


def test_a_damaged_file_is_refused():
    content = (MODELS / "beats.onnx").read_bytes()
    flipped = bytearray(content)
    flipped[len(content) // 2] ^= 1
    for damaged in (b"", b"text", content[: len(content) // 2], flipped):
        Path("m.onnx").write_bytes(damaged)
        with pytest.raises(EcgError, match=r"m\.onnx is damaged"):
            load_onnx("m.onnx")


def test_a_foreign_class_needs_trust():
    pipeline = Pipeline(200, [], LabContext())
    write_with_facts(preprocessing=classifier_facts((), pipeline, Provenance())["preprocessing"])
    with pytest.raises(EcgError, match="--trust"):
        load_onnx("m.onnx")
    assert isinstance(load_onnx("m.onnx", trust=True).pipeline.segmenter, LabContext)


def test_a_command_that_needs_a_checkpoint_says_so(refused):
    assert "Name its checkpoint" in refused(export.main, "--ckpt", RELEASED_EXPORT, "--out=m.onnx")
