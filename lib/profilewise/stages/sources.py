"""Digests of the code that a stage runs, found by following import statements without importing anything."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*\)|.*)", re.MULTILINE)


@cache
def _text(file: Path) -> str:
    return file.read_bytes().decode(errors="replace")


def _module_names(file: Path) -> Iterator[str]:
    """Dotted names that may be modules: `from a import b` takes from `a`, and `b` may be a module too."""
    for origin, listed in _IMPORT.findall(_text(file)):
        for name in re.findall(r"[\w.]+", listed):
            yield f"{origin.rstrip('.')}.{name}" if origin else name


@cache
def _imports(file: Path, root: Path) -> frozenset[Path]:
    found = set()
    for name in set(_module_names(file)):
        place = file.parent if name.startswith(".") else root
        for part in filter(None, name.split(".")):
            place /= part
            found |= {path for path in (place.with_name(f"{part}.py"), place / "__init__.py") if path.is_file()}
            if not place.is_dir():
                break
    # The package's own file names the whole Python interface, which no stage runs.
    return frozenset(found - {PACKAGE / "__init__.py"})


def _closure(file: Path, root: Path) -> set[Path]:
    reached, pending = {file}, [file]
    while pending:
        fresh = _imports(pending.pop(), root) - reached
        reached |= fresh
        pending.extend(fresh)
    return reached


@cache
def _assets() -> list[Path]:
    """Templates and styles."""
    return [path for path in (PACKAGE / "report").rglob("[!.]*.*") if path.suffix not in (".py", ".pyc")]


def _names_asset(file: Path, asset: Path) -> bool:
    in_own_folder = not (asset.parent / "__init__.py").exists()
    return (asset.parent.name if in_own_folder else asset.name) in _text(file)


def _digest(files: set[Path]) -> str:
    return hashlib.sha256("\0".join(_text(file) for file in sorted(files)).encode()).hexdigest()


@cache
def stage_code(module: str) -> str:
    """Of a module of `stages`, all of the library that it imports, and the templates that those files name."""
    files = _closure(PACKAGE / "stages" / f"{module}.py", PACKAGE.parent)
    drawing = [file for file in files if file.is_relative_to(PACKAGE / "report")]
    return _digest(files | {asset for asset in _assets() if any(_names_asset(file, asset) for file in drawing)})


def model_code(file: Path) -> str:
    """Of a study's Python model, and the files beside it that it imports."""
    return _digest(_closure(file, file.parent))
