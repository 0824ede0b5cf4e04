"""A figure that is described now and drawn later, so that only one is in memory at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple, TypeVar

from matplotlib.figure import Figure

from profilewise.report.figures.sheet import batches

Item = TypeVar("Item")


class Page(NamedTuple):
    name: str
    title: str
    caption: str
    draw: Callable[[], Figure]


def numbered(pages: Iterable[Page]) -> Iterator[Page]:
    """The first page keeps its name; the others are NAME-2, NAME-3 and so on. No word of a study gets into a name."""
    for index, page in enumerate(pages, 1):
        yield page._replace(name=f"{page.name}-{index}") if index > 1 else page


def _packed(items: Sequence[Item], most: int, together: Callable[[Item], object]) -> list[list[Item]]:
    parts: list[list[Item]] = []
    for _, group in groupby(items, together):
        run = list(group)
        if parts and len(parts[-1]) + len(run) <= most:
            parts[-1] += run
        else:
            parts += map(list, batches(run, most))
    return parts


def paged(
    name: str,
    title: str,
    caption: str,
    draw: Callable[[Sequence[Item]], Figure],
    items: Sequence[Item],
    most: int,
    together: Callable[[Item], object] = lambda item: None,
) -> Iterator[Page]:
    """Neighbouring items that `together` cannot tell apart share a page, if they fit on one."""
    parts = _packed(items, most, together)
    return numbered(
        Page(name, f"{title} ({index} of {len(parts)})" if len(parts) > 1 else title, caption, partial(draw, part))
        for index, part in enumerate(parts, 1)
    )
