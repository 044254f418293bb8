"""Text for the terminal."""

from collections.abc import Sequence


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row is the header."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(rows[0][0], box=box.SIMPLE, pad_edge=False, collapse_padding=True)
    for title in rows[0][1:]:
        table.add_column(title, justify="right")
    for row in rows[1:]:
        table.add_row(*row)
    Console(markup=False, highlight=False, emoji=False, width=200).print(table)


def printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return "".join(sign if sign.isprintable() or sign == "\n" else "?" for sign in text)
