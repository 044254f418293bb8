"""List, download, verify and describe the databases on disk. Show and prune the cache."""

from ecg_lightning.cli.common import Parser, command
from ecg_lightning.cli.data_cache import add_pruning_arguments, check_pruning_arguments, prune_cache, show_cache
from ecg_lightning.core.errors import require


def _parser() -> Parser:
    parser = Parser(
        "ecg-data",
        __doc__,
        "The databases are in ECG_DATA_DIR, and the cache is in ECG_CACHE_DIR.\n"
        "ECG_MIRROR_URL replaces PhysioNet's address.",
    )
    parser.add_argument(
        "action",
        choices=["list", "download", "verify", "info", "cache", "prune"],
        help="download also replaces wrong files; cache lists what prune can remove",
    )
    parser.add_argument(
        "databases",
        nargs="*",
        metavar="DATABASE",
        help="a name that list shows, such as mitdb; by default, those on disk",
    )
    parser.add_argument("--records", nargs="+", metavar="RECORD", help="download only these")
    add_pruning_arguments(parser)
    return parser


@command
def main(args: list[str]) -> int:
    """Run `ecg-data`, and return its exit code."""
    options = _parser().parse_args(args)
    check_pruning_arguments(options)
    if options.action in ("cache", "prune"):
        require(not (options.databases or options.records), f"ecg-data {options.action} takes no database or record.")
    if options.action == "cache":
        show_cache()
        return 0
    if options.action == "prune":
        return 0 if prune_cache(options) else 1

    from ecg_lightning.cli.data_databases import act_on_databases  # only now, so that --help stays quick

    return 0 if act_on_databases(options.action, options.databases, options.records) else 1
