"""The actions `cache` and `prune` of `ecg-data`."""

import argparse
import math
import time
from collections.abc import Sequence

from ecg_lightning.cli.common import Parser, report_error
from ecg_lightning.core.cache_entries import CacheEntry, cache_entries
from ecg_lightning.core.environment import cache_dir
from ecg_lightning.core.errors import require
from ecg_lightning.core.terminal import printable

_DAY_S = 86400
_MB = 10**6
_GB = 10**9


def add_pruning_arguments(parser: Parser) -> None:
    """Add the flags of `prune`."""
    add = parser.add_argument_group("what prune removes, unless a running job uses it").add_argument
    add("--older_than_days", type=float, metavar="DAYS", help="entries that were last used longer ago than this")
    add("--max_gb", type=float, metavar="GB", help="the entries used longest ago, until the cache is no larger")
    add("--all", action="store_true", help="every entry")
    add("--dry_run", action="store_true", help="nothing: only say what would be removed")


def check_pruning_arguments(options: argparse.Namespace) -> None:
    """Raise an `EcgError` unless the flags of `prune` go with that action, and say what to remove."""
    limits = {"--older_than_days": options.older_than_days, "--max_gb": options.max_gb}
    given = {flag: limit for flag, limit in limits.items() if limit is not None}
    if options.action != "prune":
        has_flags = given or options.all or options.dry_run
        require(not has_flags, "--older_than_days, --max_gb, --all and --dry_run go with: ecg-data prune.")
        return
    require(given or options.all, "Say what to prune: --older_than_days DAYS, --max_gb GB or --all.")
    require(not (given and options.all), "Pass --all or a limit, not both.")
    for flag, limit in given.items():
        require(0 <= limit < math.inf, f"{flag} must be 0 or more, not {limit}.")


def show_cache() -> None:
    """Print each entry of the cache, with the last used first."""
    entries = cache_entries()
    print(printable(f"In {cache_dir()}: {_total(entries)}"))
    if entries:
        print(f"  {'Size':>11}  {'Last use':<16}  Entry")
    for entry in reversed(entries):
        _print_entry(entry)


def prune_cache(options: argparse.Namespace) -> bool:
    """Remove the entries that the flags name, and print them. Return whether there was no error."""
    entries = cache_entries()
    used_since = -math.inf if options.older_than_days is None else time.time() - options.older_than_days * _DAY_S
    most_bytes = math.inf if options.max_gb is None else options.max_gb * _GB
    size_bytes = sum(entry.size_bytes for entry in entries)
    removed, in_use = [], []
    has_failed = False
    for entry in entries:
        if not (options.all or entry.last_use < used_since or size_bytes > most_bytes):
            continue
        try:
            is_removed = not entry.is_in_use and (options.dry_run or entry.remove())
        except OSError as error:
            report_error(error)
            has_failed = True
            continue
        if is_removed:
            _print_entry(entry)
            removed.append(entry)
            size_bytes -= entry.size_bytes
        else:
            in_use.append(entry)
    verb = "Would remove" if options.dry_run else "Removed"
    print(printable(f"{verb} {_total(removed)}. That leaves {_size(size_bytes)} in {cache_dir()}."))
    if in_use:
        print(f"Kept {_total(in_use)}, which running jobs are using.")
    return not has_failed


def _print_entry(entry: CacheEntry) -> None:
    last_use = "in use" if entry.is_in_use else time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.last_use))
    place = entry.folder.relative_to(cache_dir())
    print(printable(f"  {_size(entry.size_bytes):>11}  {last_use:<16}  {entry.description} ({place})"))


def _total(entries: Sequence[CacheEntry]) -> str:
    size_bytes = sum(entry.size_bytes for entry in entries)
    return f"{len(entries):,} {'entry' if len(entries) == 1 else 'entries'} of {_size(size_bytes)}"


def _size(size_bytes: int) -> str:
    return f"{size_bytes / _GB:,.2f} GB" if size_bytes >= _GB else f"{size_bytes / _MB:.1f} MB"
