"""The sheet of an xlsx workbook that holds the data."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from profilewise.study import limits
from profilewise.study.errors import StudyError
from profilewise.study.suggestions import folded, listed, quoted, suggestion
from profilewise.study.table import Row, Score, Table, as_cell, best_score, collect

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """By content, since files are renamed more often than converted."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def workbook_table(content: bytes, source: str, score: Score, sheet: str | None, notes: list[str]) -> Table:
    if content.startswith(_COMPOUND_FILE):
        raise StudyError(f"{source}: This is an old .xls workbook, or one with a password. Save it as xlsx or CSV.")
    try:
        # A member never unpacks to more than its stated size: zipfile stops there.
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.WORKBOOK_BYTES:
            raise StudyError(
                f"{source}: Unpacked, the workbook passes the limit of {limits.WORKBOOK_BYTES / 1e6:g} MB. "
                "Save the data's sheet as CSV."
            )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would not write back.
            warnings.simplefilter("ignore")
            return _read(content, source, score, sheet, notes)
    except StudyError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything from within openpyxl.
        raise StudyError(
            f"{source}: This is not a readable xlsx workbook ({quoted(error)}). Save it again as xlsx or CSV."
        ) from None


def _read(content: bytes, source: str, score: Score, wanted: str | None, notes: list[str]) -> Table:
    import openpyxl

    # Once for the values that formulas gave, once for the formulas themselves.
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed, keep_links=False)
        for computed in (True, False)
    )
    titles = [sheet.title for sheet in values.worksheets]
    title = _named_sheet(wanted, titles, source) if wanted else _sheet_with_data(values, source, score)
    if not wanted and len(titles) > 1:
        others = listed(quoted(other) for other in titles if other != title)
        notes.append(f"{source}: the sheet {quoted(title)} was read, and not {others}.")
    source = f"{source}, sheet {quoted(title)}"
    percentages: list[str] = []
    rows = collect(_rows(values[title], formulas[title], percentages), source)
    if percentages:
        notes.append(
            f"{source}: cells shown as percentages are read as stored, 12% as 0.12 ({listed(percentages, 3)})."
        )
    return Table(source, rows)


def _named_sheet(wanted: str, titles: list[str], source: str) -> str:
    matches = [title for title in titles if title == wanted] or [t for t in titles if folded(t) == folded(wanted)]
    if len(matches) != 1:
        raise StudyError(f"{source}: There is no sheet {quoted(wanted)}. {suggestion(wanted, titles)}")
    return matches[0]


def _sheet_with_data(workbook: Any, source: str, score: Score) -> str:
    scores = {}
    for sheet in workbook.worksheets:
        head = islice(_cells(sheet), 10 * limits.HEADER_ROWS)
        rows = collect((Row(0, [as_cell(cell.value) for cell in cells]) for cells in head), source)
        scores[sheet.title] = best_score(rows, score), bool(rows)
    best = max(scores, key=lambda title: scores[title])
    # A time and one more column make a sheet a candidate, even beside a fuller one.
    candidates = [title for title, (count, _) in scores.items() if count >= max(1, min(2, scores[best][0]))]
    if len(candidates) > 1:
        raise StudyError(
            f"{source}: The sheets {listed(map(quoted, candidates))} could each be the data. Name one in 'data.sheet'."
        )
    return str(best)


def _cells(sheet: Any) -> Iterator[Any]:
    # Some programs state a wrong size for the sheet, and openpyxl would stop there.
    sheet.reset_dimensions()
    return iter(sheet.iter_rows())


def _rows(values: Any, formulas: Any, percentages: list[str]) -> Iterator[Row]:
    for number, (cells, written) in enumerate(zip(_cells(values), _cells(formulas), strict=True), 1):
        row = []
        for cell, formula in zip(cells, written, strict=True):
            # A formula that was never calculated must not pass for a blank; one that gave "" is one.
            uncalculated = cell.value is None and formula.data_type == "f" and cell.data_type != "str"
            row.append(as_cell(f"={str(formula.value).removeprefix('=')}" if uncalculated else cell.value))
            if isinstance(row[-1], float) and "%" in (cell.number_format or ""):
                percentages.append(cell.coordinate)
        yield Row(number, row)
