"""Test a checkpoint on its own test set, or on other data."""

from pathlib import Path

from ecg_lightning.cli.common import Parser, allow_local_classes, command
from ecg_lightning.core.errors import require


def _parser() -> Parser:
    parser = Parser("ecg-test", __doc__)
    add = parser.add_argument
    add("--ckpt", "--ckpt_path", type=Path, required=True, help="a checkpoint from ecg-fit")
    add("--data", help="mitdb, incartdb, svdb, edb, afdb, cinc2017, kaggle, simulated, a WFDB folder, or a YAML file")
    add("--records", nargs="+", metavar="RECORD", help="only these records of --data")
    add("--out", type=Path, help="the folder for the results (default: a new one in runs/)")
    add("--overwrite", action="store_true", help="replace the results that --out holds")
    parser.add_trust()
    return parser


@command
def main(args: list[str]) -> None:
    options = _parser().parse_args(args)
    require(options.data or not options.records, "--records needs --data.")

    from ecg_lightning.evaluation.report import print_results
    from ecg_lightning.inference import load_model
    from ecg_lightning.runs import evaluate, folders
    from ecg_lightning.runs.targets import named_data

    allow_local_classes()
    out = options.out or folders.fresh_folder(Path("runs", f"{options.ckpt.resolve().parent.name}-test"))
    folders.require_folder(out)
    if not options.overwrite:
        folders.require_free(out, folders.RESULTS)
    model = load_model(options.ckpt, options.trust)
    data = named_data(options.data, options.records) if options.data else None
    print_results(evaluate(model, out, data, options.trust))
    print(f"Report: {out / folders.REPORT}")
