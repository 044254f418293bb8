from pathlib import Path

import numpy as np
import pytest

from ecg_lightning.core import EcgError
from ecg_lightning.core.components import describe, rebuild
from ecg_lightning.preprocessing import Butterworth, FixedWindow, Pipeline


def test_a_description_holds_plain_values_and_rebuilds_the_object():
    spec = describe(Pipeline(np.float64(125), [Butterworth(high_hz=np.float32(30))], FixedWindow(0.1)))
    assert spec["class_path"] == "ecg_lightning.preprocessing.Pipeline"
    assert type(spec["init_args"]["rate_hz"]) is float
    assert rebuild(spec) == Pipeline(125, [Butterworth(high_hz=30)], FixedWindow(0.1))


def test_a_foreign_module_is_not_imported_without_trust(tmp_path, monkeypatch):
    (tmp_path / "foreign_step.py").write_text("open('ran', 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(EcgError, match="--trust"):
        rebuild({"class_path": "foreign_step.Step"})
    assert not Path("ran").exists()


def test_only_components_are_built_even_from_inside_the_package():
    with pytest.raises(EcgError, match="not a network"):
        rebuild({"class_path": "ecg_lightning.core.files.Path"})
