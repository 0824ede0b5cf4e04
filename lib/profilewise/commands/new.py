"""profilewise new: copy an example study."""

import os
import re
import shlex
from pathlib import Path

from profilewise.commands import PACKAGE, SHIPPED
from profilewise.study.errors import StudyError
from profilewise.study.suggestions import listed, quoted, suggestion

DEFAULT_EXAMPLE = "drug"


def examples() -> dict[str, Path]:
    """Study files by name: those made to be edited, each in a folder of its own, then the workflow's."""
    own = {file.parent.name: file for file in sorted(PACKAGE.glob("examples/*/*.yaml"))}
    return own | {file.stem: file for file in sorted(SHIPPED.glob("config/studies/*.yaml"))}


def _contents(study: Path) -> dict[str, bytes]:
    """The study and the files that it names, by their names in one flat folder."""
    files = {}

    def beside(match: re.Match[str]) -> str:
        source = study.parent / match["path"]
        files[source.name] = source.read_bytes()
        return match["key"] + source.name

    text = re.sub(r"(?P<key>\{(?:file|python): )(?P<path>[^,}]+)", beside, study.read_text(encoding="utf-8"))
    return {study.name: text.encode(), **files}


def new(folder: Path, example: str) -> None:
    known = examples()
    if example not in known:
        raise StudyError(f"There is no example {quoted(example)}. {suggestion(example, known)}")
    if folder.exists() and not folder.is_dir():
        raise StudyError(f"{folder}: this is a file. Name a folder.")
    contents = _contents(known[example])
    if taken := [name for name in contents if os.path.lexists(folder / name)]:
        raise StudyError(f"{folder} already holds {listed(taken)}. Nothing was written. Name another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        with (folder / name).open("xb") as file:
            file.write(content)
    study = shlex.quote(str(folder / known[example].name))
    print(f"Wrote {listed(folder / name for name in contents)}.")
    print(f"Next:\n  profilewise check {study}\n  profilewise run {study}")
