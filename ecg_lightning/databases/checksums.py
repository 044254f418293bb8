"""The lists in which servers publish SHA-256 sums."""

import re
from collections.abc import Mapping

CHECKSUMS = "SHA256SUMS.txt"

_LINE = re.compile(r"(?P<sum>[0-9a-fA-F]{64}) +\*?(?P<path>.+)")


def parse_checksums(text: str) -> dict[str, str]:
    """Return the sum of each path in a list of `<sum> <path>` lines.

    Raises:
        ValueError: The text is empty, or has a line of another form.
    """
    matches = [_LINE.fullmatch(line.strip()) for line in text.splitlines() if line.strip()]
    if not matches or not all(matches):
        raise ValueError("it is no list of checksums")
    return {match["path"].removeprefix("./"): match["sum"].lower() for match in matches if match}


def format_checksums(checksums: Mapping[str, str]) -> str:
    """Return the text of a list of sums, in the form that PhysioNet uses."""
    return "".join(f"{checksum} {path}\n" for path, checksum in checksums.items())
