"""Test a checkpoint on its own test set."""

from pathlib import Path

from ecg_lightning.cli.common import Parser, allow_local_classes, command


def _parser() -> Parser:
    parser = Parser("ecg-test", __doc__)
    add = parser.add_argument
    add("--ckpt", "--ckpt_path", type=Path, required=True, help="a checkpoint from ecg-fit")
    add("--out", type=Path, help="the folder for the results (default: a new one in runs/)")
    add("--overwrite", action="store_true", help="replace the results that --out holds")
    parser.add_trust()
    return parser


@command
def main(args: list[str]) -> None:
    options = _parser().parse_args(args)

    from ecg_lightning.evaluation.report import print_results
    from ecg_lightning.inference import load_model
    from ecg_lightning.runs import evaluate, folders

    allow_local_classes()
    out = options.out or folders.fresh_folder(Path("runs", f"{options.ckpt.resolve().parent.name}-test"))
    folders.require_folder(out)
    if not options.overwrite:
        folders.require_free(out, folders.RESULTS)
    print_results(evaluate(load_model(options.ckpt, options.trust), out, options.trust))
    print(f"Report: {out / folders.REPORT}")
