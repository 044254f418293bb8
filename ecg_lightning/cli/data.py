"""List, download, verify and describe the databases on disk."""

from collections import Counter

from ecg_lightning.cli.common import Parser, command, report_error
from ecg_lightning.core.environment import data_dir
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.core.progress import progress
from ecg_lightning.databases import PhysioNetDatabase
from ecg_lightning.databases.catalog import PHYSIONET, named_database
from ecg_lightning.databases.download import DownloadError


def _parser() -> Parser:
    parser = Parser(
        "ecg-data", __doc__, "The databases are in ECG_DATA_DIR. ECG_MIRROR_URL replaces PhysioNet's address."
    )
    parser.add_argument(
        "action", choices=["list", "download", "verify", "info"], help="download also replaces wrong files"
    )
    parser.add_argument(
        "databases", nargs="*", metavar="DATABASE", help=f"{', '.join(PHYSIONET)}; by default, those on disk"
    )
    parser.add_argument("--records", nargs="+", metavar="RECORD", help="download only these")
    return parser


def _list(names: list[str]) -> None:
    print(f"In {data_dir()}:")
    for name in names or PHYSIONET:
        database = _physionet(name)
        count = f"{database.count_on_disk():,} of {database.size:,}"
        print(f"  {name:<10}{count:>14} records  {', '.join(database.label_maps):<14}{database.title}")


def _physionet(name: str) -> PhysioNetDatabase:
    database = named_database(name)
    if not isinstance(database, PhysioNetDatabase):
        raise EcgError(f"'{name}' is not downloaded from PhysioNet. Choose from {listing(PHYSIONET)}.")
    return database


def _download(database: PhysioNetDatabase, records: list[str] | None) -> None:
    try:
        database.download(records, repair=True)
    except DownloadError as error:
        raise EcgError(
            f"{error}.\nRun this again, or fetch the files from {database.url}/ into {database.folder}."
        ) from error
    print(f"{database.name}: {database.count_on_disk():,} of {database.size:,} records in {database.folder}")


def _verify(database: PhysioNetDatabase) -> bool:
    try:
        states = database.verify()
    except EcgError as error:
        report_error(error)
        return False
    print(f"{database.name}: " + ", ".join(f"{len(names):,} {state}" for state, names in states.items()))
    for state in ("wrong", "missing"):
        if states[state]:
            print(f"  {state}: {listing(states[state])}")
    return not states["wrong"]


def _info(database: PhysioNetDatabase) -> None:
    print(
        f"{database.title}\n  Credit    {database.credit}\n  Source    {database.url}/\n  Folder    {database.folder}"
    )
    if not database.count_on_disk():
        return print(f"  Records   none of {database.size:,} on disk")
    database.unpack()
    names = [name for name in database.records() if database.has(name)]
    facts: dict[str, Counter[str]] = {"Leads": Counter(), "Beats": Counter(), "Minutes": Counter()}
    for name in progress(names, "Reading", "record"):
        record = database.read(name)
        facts["Leads"][f"{record.lead} at {record.rate_hz:g} Hz:"] += 1
        if "beat" in database.label_maps:
            facts["Beats"].update(database.label_maps["beat"][symbol] for symbol in record.beats.label)
        if rhythms := database.label_maps.get("rhythm"):
            ends = [*record.rhythms.sample[1:], len(record.signal_mv)]
            for onset, end, rhythm in zip(record.rhythms.sample, ends, record.rhythms.label, strict=False):
                facts["Minutes"][rhythms.get(rhythm, "Other")] += (end - onset) / record.rate_hz / 60
    print(f"  Records   {len(names):,} of {database.size:,}, from {len(set(map(database.patient, names))):,} patients")
    for title, counts in facts.items():
        if counts:
            print(f"  {title:<10}" + ", ".join(f"{name} {count:,.0f}" for name, count in counts.most_common()))
    return print(f"  Note      {database.caveat}") if database.caveat else None


@command
def main(args: list[str]) -> int:
    options = _parser().parse_args(args)
    if options.action == "list":
        _list(options.databases)
        return 0
    require(options.databases or options.action != "download", f"Name what to download: {listing(PHYSIONET)}.")
    names = options.databases or [name for name in PHYSIONET if _physionet(name).count_on_disk()]
    require(names, f"{data_dir()} holds no database. Set ECG_DATA_DIR, or run: ecg-data download mitdb.")
    databases = [_physionet(name) for name in names]
    if options.action == "verify":
        return 0 if all([_verify(database) for database in databases]) else 1  # noqa: C419  (report on all)
    for database in databases:
        if options.action == "download":
            _download(database, options.records)
        else:
            _info(database)
    return 0
