"""Export the bundled models to the ONNX files that prediction runs.

    python scripts/export_bundled.py [FOLDER] [--all]

Each beats.ckpt, rhythms.ckpt, detector-*.pt and waveform-*.pt gets an .onnx file beside it, unless it has one that
was made from its weights. Run this whenever weights are replaced, and with --all when a network's code has changed.
"""

import argparse
from pathlib import Path

from ecg_lightning.core.files import sha256
from ecg_lightning.core.shipped import BUNDLED_CLASSIFIERS, MODELS
from ecg_lightning.detection import inputs as detector_inputs
from ecg_lightning.detection.network import load_detector_network
from ecg_lightning.inference import export_onnx, load_model
from ecg_lightning.inference.export import export_signal_network
from ecg_lightning.runtime.graph import SUFFIX, Graph
from ecg_lightning.runtime.twins import SOURCE_KEY
from ecg_lightning.waveform import classes as waveform_classes
from ecg_lightning.waveform.network import load_waveform_network

_PATTERNS = (*(f"{name}.ckpt" for name in BUNDLED_CLASSIFIERS), "detector-*.pt", "waveform-*.pt")


def export(source: Path) -> float:
    """Export one torch file, and return the largest difference between the two engines."""
    path = source.with_suffix(SUFFIX)
    facts = {SOURCE_KEY: sha256(source)}
    if source.name.startswith("detector"):
        return export_signal_network(
            load_detector_network(source), detector_inputs.STRIDE, path, kind="detector", **facts
        )
    if source.name.startswith("waveform"):
        return export_signal_network(
            load_waveform_network(source), waveform_classes.STRIDE, path, kind="waveform", **facts
        )
    return export_onnx(load_model(source), path, features=True, **facts)


def _is_exported(source: Path) -> bool:
    path = source.with_suffix(SUFFIX)
    return path.is_file() and Graph.read(path).fact(SOURCE_KEY) == sha256(source)


def main() -> None:
    """Export the models of the folder that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=MODELS, help="a fold's, or else the package's")
    parser.add_argument("--all", action="store_true", help="also those whose weights have not changed")
    options = parser.parse_args()
    sources = [source for pattern in _PATTERNS for source in sorted(options.folder.glob(pattern))]
    if not sources:
        parser.error(f"{options.folder} holds none of {', '.join(_PATTERNS)}")
    for source in sources:
        if options.all or not _is_exported(source):
            print(f"{source.name}: exported, and differs from torch by at most {export(source):.1e}", flush=True)
        else:
            print(f"{source.name}: up to date")


if __name__ == "__main__":
    main()
