"""A torch file and the ONNX export that lies beside it, which runs the same network without torch."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from ecg_lightning.core.files import sha256
from ecg_lightning.runtime.graph import SUFFIX, Graph

log = logging.getLogger(__name__)

SOURCE_KEY = "source_sha256"
"""Under this key, an export's metadata holds the hash of the torch file that it was made from."""

T = TypeVar("T")


class Twins(Generic[T]):
    """Offers a torch file's export until someone asks for the original, who may then change its weights.

    Args:
        path: The torch file.
        load: Opens it, and refuses a file of another kind.
        kind: The `kind` that the export must state, so that it never stands in for a file that `load` would refuse.

    Attributes:
        graph: The export. It is None if there is no current one, or once the original is loaded.
    """

    def __init__(self, path: Path, load: Callable[[Path], T], kind: str) -> None:
        self._path = path
        self._load = load
        export = current_export(path)
        self.graph = export if export and export.fact("kind") == kind else None
        self._original = None if self.graph else load(path)

    @property
    def original(self) -> T:
        """What the torch file holds."""
        if self._original is None:
            self._original = self._load(self._path)
            self.graph = None
        return self._original


def current_export(source: Path) -> Graph | None:
    """Open the export beside a torch file, unless there is none or it was made from other weights."""
    path = source.with_suffix(SUFFIX)
    if not path.is_file():
        return None
    graph = Graph.read(path)
    if graph.fact(SOURCE_KEY) != sha256(source):
        log.warning("%s was not made from %s, so torch runs the model. Run scripts/export_bundled.py.", path, source)
        return None
    return graph
