import importlib
import sys
from pathlib import Path

import pytest

import ecg_lightning
from ecg_lightning.databases import MITDB
from ecg_lightning.databases.combined import Combined, Source
from ecg_lightning.datamodules.cache_key import segmenting_key
from ecg_lightning.detection import RhythmContext
from ecg_lightning.preprocessing import BeatContext, Butterworth, FixedWindow, Pipeline
from tests.helpers import write_record

PACKAGE = Path(ecg_lightning.__file__).resolve().parent
USER_FILES = {
    "lab_parts.py": """
from dataclasses import dataclass
from pathlib import Path

from ecg_lightning.databases import MITDB
from lab_code.base import LabWindow

@dataclass(frozen=True)
class Window(LabWindow):
    weights: Path | None = None

class LabDatabase(MITDB):
    pass
""",
    "lab_code/__init__.py": "",
    "lab_code/base.py": """
from ecg_lightning.preprocessing import FixedWindow

class LabWindow(FixedWindow):
    def cut(self, signal, rate_hz, anchors):
        import lab_code.filters
        import not_installed
        from ecg_lightning.detection import Detector
        from . import scaling
        from .readers import registry
""",
    "lab_code/filters.py": "import torch",
    "lab_code/scaling.py": "from .filters import torch",
    "lab_code/plots.py": "",
    "lab_code/readers/__init__.py": "",
    "lab_code/readers/registry.py": "from importlib import import_module",
    "lab_code/readers/device.py": "",
}


@pytest.fixture
def key_changes(monkeypatch):
    """Tells whether the key is another when these files seem to have one more line."""

    def key_changes(database, pipeline, *paths):
        read_bytes, edited = Path.read_bytes, {path.resolve() for path in paths}
        assert edited and all(path.is_file() for path in edited)
        before = segmenting_key(database, pipeline)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", lambda path: read_bytes(path) + b"\n" * (path.resolve() in edited))
            return segmenting_key(database, pipeline) != before

    return key_changes


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A user's module, whose segmenter has its base class in a package beside it."""
    (tmp_path / "lab_code" / "readers").mkdir(parents=True)
    for name, source in USER_FILES.items():
        (tmp_path / name).write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("lab_parts")
    for name in ("lab_parts", "lab_code", "lab_code.base"):
        del sys.modules[name]


def package_files_run_by(function):
    names = set()
    sys.setprofile(lambda frame, event, argument: names.add(frame.f_code.co_filename))
    try:
        function()
    finally:
        sys.setprofile(None)
    return {path for path in (Path(name).resolve() for name in names) if path.is_relative_to(PACKAGE)}


@pytest.mark.parametrize(("segmenter", "layer"), [(BeatContext(), "preprocessing"), (RhythmContext(), "detection")])
def test_the_key_covers_every_file_that_runs_while_a_record_is_cut(key_changes, tmp_path, segmenter, layer):
    write_record(tmp_path / "db" / "100")
    database = Combined({"lab": Source(MITDB(tmp_path / "db"))})
    pipeline = Pipeline(200, [Butterworth(0.5, 40)], segmenter)
    database.segment("lab/100", pipeline)  # so that nothing is imported while it is watched
    files = package_files_run_by(lambda: database.segment("lab/100", pipeline))
    assert {"core", "records", "databases", layer} <= {path.relative_to(PACKAGE).parts[0] for path in files}
    assert [path for path in files if not key_changes(database, pipeline, path)] == []


def test_the_key_covers_the_weights_that_are_loaded_and_no_others(key_changes):
    detector = PACKAGE / "models" / RhythmContext().detector
    with_detector = Pipeline(200, [], RhythmContext())
    assert key_changes(MITDB(), with_detector, detector)
    assert not key_changes(MITDB(), Pipeline(200, [], FixedWindow()), detector)
    assert not key_changes(MITDB(), with_detector, PACKAGE / "models" / "rhythms.ckpt")


@pytest.mark.parametrize("layer", ["runs", "reporting", "cli", "studies", "evaluation", "prediction", "balancing"])
def test_an_edit_to_an_unrelated_layer_keeps_the_key(key_changes, layer):
    assert not key_changes(MITDB(), Pipeline(200, [], RhythmContext()), *(PACKAGE / layer).rglob("*.py"))


def test_the_key_covers_a_users_base_classes_and_imports_but_no_library(key_changes, lab, tmp_path):
    pipeline = Pipeline(200, [], lab.Window())
    assert [name for name in USER_FILES if not key_changes(MITDB(), pipeline, tmp_path / name)] == ["lab_code/plots.py"]
    assert key_changes(MITDB(), pipeline, PACKAGE / "models" / RhythmContext().detector)
    assert not key_changes(MITDB(), pipeline, Path(sys.modules["torch"].__file__))


def test_a_library_of_another_environment_is_not_covered(key_changes, lab, tmp_path, monkeypatch):
    library = tmp_path / "cluster" / "site-packages" / "cluster_library.py"
    library.parent.mkdir(parents=True)
    library.touch()
    monkeypatch.syspath_prepend(library.parent)
    (tmp_path / "lab_code" / "filters.py").write_text("import cluster_library")
    assert not key_changes(MITDB(), Pipeline(200, [], lab.Window()), library)


def test_the_key_covers_a_database_inside_another(key_changes, lab, tmp_path):
    database = Combined({"lab": Source(lab.LabDatabase())})
    assert key_changes(database, Pipeline(200, [], FixedWindow()), tmp_path / "lab_parts.py")


def test_the_key_covers_a_file_that_a_setting_names(lab, tmp_path):
    weights = tmp_path / "weights.pt"
    pipeline = Pipeline(200, [], lab.Window(weights=weights))
    weights.write_text("old")
    before = segmenting_key(MITDB(), pipeline)
    assert segmenting_key(MITDB(), pipeline) == before
    weights.write_text("newer")
    assert segmenting_key(MITDB(), pipeline) != before


def test_a_class_from_a_notebook_keeps_its_key_until_it_is_defined_again(monkeypatch):
    def run_cell():
        return Pipeline(200, [], type("Window", (FixedWindow,), {"__module__": "notebook_cell"})())

    monkeypatch.setitem(sys.modules, "notebook_cell", type(sys)("notebook_cell"))
    first, second = run_cell(), run_cell()
    assert segmenting_key(MITDB(), first) == segmenting_key(MITDB(), first) != segmenting_key(MITDB(), second)
