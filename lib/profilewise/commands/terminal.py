"""Tables and paragraphs for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

_WIDTH = 110


def printable(text: str) -> str:
    """A study's own words cannot then move the cursor or change colours."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def print_table(heading: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns with nothing in them are left out."""
    body = [[printable(str(cell)) for cell in row] for row in rows]
    filled = [index for index in range(len(columns)) if any(row[index] for row in body)]
    lines = [[row[index] for index in filled] for row in (columns, *body)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{heading}")
    for line in lines:
        print("  " + "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_list(heading: str, items: Iterable[str]) -> None:
    """Nothing at all for an empty list."""
    if texts := list(dict.fromkeys(items)):
        print(f"\n{heading}")
    for text in texts:
        print(textwrap.fill(printable(text), _WIDTH, initial_indent="  - ", subsequent_indent="    "))
