"""Text that is written whole or not at all, the same on every system."""

from pathlib import Path

from profilewise.report.results import atomic


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
