"""The one place where a file's bytes become text."""

import codecs
from pathlib import Path

from profilewise.study.errors import StudyError
from profilewise.study.suggestions import nearest, quoted

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise StudyError(f"{path}: This is a folder. Name a file in it.")
        if not path.is_file():
            raise StudyError(f"{path}: There is no such file.{_nearest_file(path)}")
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise StudyError(f"{path}: The file cannot be read: {error.strerror}.") from None
    if len(content) > limit:
        raise StudyError(f"{path}: The file is larger than the limit of {limit / 1e6:g} MB.")
    return content


def _nearest_file(path: Path) -> str:
    match = nearest(path.name, (other.name for other in path.parent.iterdir())) if path.parent.is_dir() else None
    return f" Did you mean {quoted(match)}?" if match else ""


def decode(content: bytes, source: str, notes: list[str], encoding: str | None = None) -> str:
    """Text with \\n line ends. A byte-order mark outranks `encoding`; with neither, the bytes decide."""
    chosen = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    chosen = chosen or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise StudyError(f"{source}: Unknown encoding {quoted(chosen)}. Try utf-8, utf-16 or cp1252.") from None
    except ValueError:
        if chosen:
            raise StudyError(f"{source}: The file is not valid {chosen}. Save it as UTF-8.") from None
        text = _damaged_utf8(content, source, notes) or _from_code_page(content, source, notes)
    # DOS tools end a file with Ctrl-Z; joined files carry marks in their middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00").replace("\r\r\n", "\n")
    if "\x00" in text:
        raise StudyError(f"{source}: This is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _damaged_utf8(content: bytes, source: str, notes: list[str]) -> str | None:
    """UTF-8 with a few stray bytes, which as a code page would have all its sound letters garbled too."""
    text = content.decode("utf-8", errors="replace")
    strays = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", errors="ignore")) - strays
    if sound < 2 * strays:
        return None
    line = text.count("\n", 0, text.index("\ufffd")) + 1
    notes.append(f"{source} has bytes that are not UTF-8, first on line {line}. Each was read as '\ufffd'.")
    return text


def _from_code_page(content: bytes, source: str, notes: list[str]) -> str:
    """Numbers are the same in every code page, and a misread name matches nothing, so a guess is safe if it is told."""
    text = content.decode("cp1252", errors="replace")
    word = next((word for word in text.split() if not word.isascii()), "")
    notes.append(
        f"{source} is not UTF-8 and was read as Windows-1252. If {quoted(word)} looks wrong, save the file as UTF-8."
    )
    return text
