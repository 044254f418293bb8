"""Export a checkpoint's network to ONNX, with its classes and preprocessing as metadata."""

from pathlib import Path

from ecg_lightning.cli.common import Parser, allow_local_classes, command
from ecg_lightning.core.errors import require


def _parser() -> Parser:
    parser = Parser("ecg-export", __doc__)
    parser.add_argument(
        "--ckpt", type=Path, required=True, help="a checkpoint, or `beats` or `rhythms` for a bundled one"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.onnx")
    parser.add_argument("--features", action="store_true", help="add a third output: what the network's head sees")
    parser.add_argument("--overwrite", action="store_true", help="replace --out")
    parser.add_trust()
    return parser


@command
def main(args: list[str]) -> None:
    """Run `ecg-export`."""
    options = _parser().parse_args(args)
    require(not options.out.is_dir(), f"{options.out} is a folder. --out needs a file name, such as model.onnx.")
    require(options.overwrite or not options.out.exists(), f"{options.out} exists. Pass --overwrite.")

    from ecg_lightning.inference import export_onnx, load_model

    allow_local_classes()
    model = load_model(options.ckpt, options.trust)
    difference = export_onnx(model, options.out, options.features)
    print(f"Wrote {options.out}, for {', '.join(model.classes)}. It differs from torch by at most {difference:.1e}.")
