"""Walking through a table, whose cells have types that only its reader knows."""

from typing import Any

import pandas as pd


def records(table: pd.DataFrame) -> list[Any]:
    """The rows, with a column as an attribute."""
    return list(table.itertuples(index=False))


def groups(table: pd.DataFrame | None, by: str | list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """Each key with its rows, in the order in which they first appear. An absent table has none."""
    return [] if table is None else list(table.groupby(by, sort=False))
