"""Test a checkpoint on its own test set, or on other data."""

import argparse
from pathlib import Path
from typing import Any

from ecg_lightning.cli.common import Parser, allow_local_classes, command
from ecg_lightning.core.errors import require

_FOLDER_SETTINGS = ("fs", "unit", "gain", "decimal", "confirmed_only")
_FEW_SHOT_SETTINGS = ("draws", "iterations", "learning_rate", "seed", "whole_network", "correct_prior")


def _parser() -> Parser:
    parser = Parser("ecg-test", __doc__)
    add = parser.add_argument
    add("--ckpt", "--ckpt_path", type=Path, required=True, help="a checkpoint from ecg-fit")
    add(
        "--data",
        help="mitdb, incartdb, svdb, edb, afdb, vfdb, cudb, cinc2017, kaggle, simulated, a folder of labelled "
        "recordings in any readable format, the folder of ecg-review, or a YAML file with a `data` section, which "
        "can give a folder's fs, unit or gain",
    )
    add("--records", nargs="+", metavar="RECORD", help="only these records of --data")
    add(
        "--confirmed_only",
        action="store_const",
        const=True,
        help="of a review's folder, score only the labels that a person has confirmed",
    )
    add("--out", type=Path, help="the folder for the results (default: a new one in runs/)")
    add("--overwrite", action="store_true", help="replace the results that --out holds")
    parser.add_trust()
    add = parser.add_argument_group("reading a folder's files, as ecg-predict does").add_argument
    add("--fs", type=float, metavar="HZ", help="the sampling rate, for files that do not give it")
    add("--unit", help="V, mV or uV")
    add("--gain", type=float, help="counts per mV, for files of raw counts")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a table's decimal mark, where that is unclear")
    add = parser.add_argument_group("few-shot adaptation to --data").add_argument
    add("--shots", nargs="+", type=int, metavar="K", help="support segments per class, such as 0 5 10 20")
    add("--draws", type=int, help="random support sets for each K (default: 5)")
    add("--iterations", type=int, help="training steps at batch 1 (default: 60)")
    add("--learning_rate", type=float, help="Adam's learning rate (default: 0.001)")
    add("--seed", type=int, help="the seed of the draws (default: 0)")
    add("--whole_network", action="store_const", const=True, help="train every layer; use a rate near 0.0001")
    add("--correct_prior", action="store_const", const=True, help="keep the class mix of the model's training data")
    add("--save_adapted", action="store_true", help="write each K's first draw as adapted-K.ckpt")
    return parser


def _given(options: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


@command
def main(args: list[str]) -> None:
    """Run `ecg-test`."""
    options = _parser().parse_args(args)
    require(options.data or not (options.records or options.shots), "--records and --shots need --data.")
    reading = _given(options, _FOLDER_SETTINGS)
    require(options.data or not reading, "The options for reading a folder need --data.")
    tuning = _given(options, _FEW_SHOT_SETTINGS)
    require(options.shots or not (tuning or options.save_adapted), "The options for few-shot adaptation need --shots.")

    from ecg_lightning.evaluation.report import print_results
    from ecg_lightning.inference import load_model
    from ecg_lightning.inference.hardware import warn_of_unusable_gpu
    from ecg_lightning.runs import Shots, evaluate, evaluate_few_shot, folders
    from ecg_lightning.runs.config.named_data import named_data

    allow_local_classes()
    out = options.out or folders.fresh_folder(Path("runs", f"{options.ckpt.resolve().parent.name}-test"))
    folders.require_folder(out)
    if not options.overwrite:
        folders.require_free(out, folders.RESULTS)
    model = load_model(options.ckpt, options.trust).on_gpu_if_any()
    warn_of_unusable_gpu()
    data = named_data(options.data, options.records, **reading) if options.data else None
    if data and options.shots:
        metrics = evaluate_few_shot(model, out, data, Shots(options.shots, **tuning), options.save_adapted)
    else:
        metrics = evaluate(model, out, data, options.trust)
    print_results(metrics)
    print(f"Report: {out / folders.REPORT}")
