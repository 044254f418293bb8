"""Run folds × seeds × variants, and write tables and statistics. Run it again to resume, or to share the work."""

from pathlib import Path

from ecg_lightning.cli.common import Parser, allow_local_classes, command, list_shipped
from ecg_lightning.core.errors import EcgError, require


def _parser() -> Parser:
    parser = Parser("ecg-study", __doc__, "Overrides such as --trainer.max_epochs 5 apply to every run.")
    add = parser.add_argument
    add(
        "--config",
        "-c",
        action="append",
        default=[],
        help="the study: a YAML file or a shipped name; later ones are overlays for its runs",
    )
    add("--out", type=Path, help="the study's folder (default: runs/ and its name)")
    add("--variants", nargs="+", metavar="NAME", help="only these")
    add("--folds", nargs="+", type=int, metavar="FOLD", help="run only these, from 0")
    add("--report_only", action="store_true", help="write the tables from the finished runs, and train nothing")
    add("--list", action="store_true", help="name the shipped studies")
    return parser


@command
def main(args: list[str]) -> None:
    options, overrides = _parser().parse_known_args(args)
    if options.list:
        return list_shipped("Studies", "studies")
    require(options.config, "Name a study with --config. See --list.")

    from ecg_lightning.core.terminal import print_table
    from ecg_lightning.studies import read_study, run_study, summarise

    allow_local_classes()
    study = read_study(options.config[0], options.config[1:], overrides, options.variants)
    out = options.out or Path("runs", study.name)
    failures = {} if options.report_only else run_study(study, out, options.folds)
    table, notes = summarise(study, out)
    print_table([row[:5] for row in table])
    print(*(f"Note: {note}" for note in notes), f"Report: {out / 'report.html'}", sep="\n")
    if failures:
        run, cause = next(iter(failures.items()))
        raise EcgError(f"{len(failures)} run(s) failed, and are tried again next time. The first is {run}: {cause}")
    return None
