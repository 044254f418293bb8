"""The actions `list`, `download`, `verify` and `info` of `ecg-data`."""

from collections import Counter

import numpy as np

from ecg_lightning.cli.common import report_error
from ecg_lightning.core.environment import data_dir
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.core.progress import progress
from ecg_lightning.databases import PhysioNetDatabase
from ecg_lightning.databases.catalog import PHYSIONET, named_database
from ecg_lightning.databases.transfer import DownloadError
from ecg_lightning.records import Record
from ecg_lightning.records.labels import OTHER_RHYTHM
from ecg_lightning.records.record import UNLABELLED


def act_on_databases(action: str, names: list[str], records: list[str] | None) -> bool:
    """Do an action for the named databases, or else for those on disk. Return False if one fails its verification."""
    if action == "list":
        _list(names)
        return True
    require(names or action != "download", f"Name what to download: {listing(PHYSIONET)}.")
    names = names or [name for name in PHYSIONET if _physionet_database(name).count_on_disk()]
    require(names, f"{data_dir()} holds no database. Set ECG_DATA_DIR, or run: ecg-data download mitdb.")
    databases = [_physionet_database(name) for name in names]
    if action == "verify":
        verdicts = [_verify(database) for database in databases]
        return all(verdicts)
    for database in databases:
        if action == "download":
            _download(database, records)
        else:
            _info(database)
    return True


def _physionet_database(name: str) -> PhysioNetDatabase:
    database = named_database(name)
    if not isinstance(database, PhysioNetDatabase):
        raise EcgError(f"'{name}' is not downloaded from PhysioNet. Choose from {listing(PHYSIONET)}.")
    return database


def _list(names: list[str]) -> None:
    print(f"In {data_dir()}:")
    for name in names or PHYSIONET:
        database = _physionet_database(name)
        count = f"{database.count_on_disk():,} of {database.size:,}"
        kinds = ", ".join(database.label_maps)
        print(f"  {name:<10}{count:>14} records  {kinds:<14}{database.title}")


def _download(database: PhysioNetDatabase, records: list[str] | None) -> None:
    try:
        database.download(records, repair=True)
    except DownloadError as error:
        raise EcgError(
            f"{error}.\nRun this again, or fetch the files from {database.url}/ into {database.folder}."
        ) from error
    print(f"{database.name}: {database.count_on_disk():,} of {database.size:,} records in {database.folder}")


def _verify(database: PhysioNetDatabase) -> bool:
    """Print the state of a database's files, and return whether none is wrong."""
    try:
        states = database.verify()
    except EcgError as error:
        report_error(error)
        return False
    counts = ", ".join(f"{len(names):,} {state}" for state, names in states.items())
    print(f"{database.name}: {counts}")
    for state in ("wrong", "missing"):
        if states[state]:
            print(f"  {state}: {listing(states[state])}")
    if states["wrong"]:
        print("  A wrong file differs from the published one: it is damaged, edited or repacked.")
        print(f"  Training reads it as it is. To replace it, run: ecg-data download {database.name}")
    return not states["wrong"]


def _info(database: PhysioNetDatabase) -> None:
    print(database.title)
    _print_fact("Credit", database.credit)
    _print_fact("Source", f"{database.url}/")
    _print_fact("Folder", database.folder)
    if not database.count_on_disk():
        _print_fact("Records", f"none of {database.size:,} on disk")
        return
    database.unpack()
    names = [name for name in database.records() if database.has(name)]
    contents = _count_contents(database, names)
    patients = {database.patient(name) for name in names}
    _print_fact("Records", f"{len(names):,} of {database.size:,}, from {len(patients):,} patients")
    for title, counts in contents.items():
        if counts:
            _print_fact(title, ", ".join(f"{name} {count:,.0f}" for name, count in counts.most_common()))
    if database.caveat:
        _print_fact("Note", database.caveat)


def _print_fact(title: str, fact: object) -> None:
    print(f"  {title:<10}{fact}")


def _count_contents(database: PhysioNetDatabase, names: list[str]) -> dict[str, Counter[str]]:
    """Count the records of each lead, the beats of each class and the minutes of each rhythm."""
    leads: Counter[str] = Counter()
    beats: Counter[str] = Counter()
    minutes: Counter[str] = Counter()
    for name in progress(names, "Reading", "record"):
        record = database.read(name)
        leads[f"{record.lead} at {record.rate_hz:g} Hz:"] += 1
        if "beat" in database.label_maps:
            class_of = database.label_maps["beat"]
            beats.update(class_of[symbol] for symbol in record.beats.label)
        if "rhythm" in database.label_maps:
            minutes.update(_minutes_by_class(record, database))
    return {"Leads": leads, "Beats": beats, "Minutes": minutes}


def _minutes_by_class(record: Record, database: PhysioNetDatabase) -> Counter[str]:
    class_of = database.label_map("rhythm")
    rhythms = record.rhythms.unlabelling(database.unscored_rhythms)
    lengths = np.diff(rhythms.sample, append=len(record.signal_mv))
    minutes: Counter[str] = Counter()
    for rhythm, length in zip(rhythms.label, lengths, strict=True):
        if rhythm != UNLABELLED:
            minutes[class_of.get(rhythm, OTHER_RHYTHM)] += length / record.rate_hz / 60
    return minutes
