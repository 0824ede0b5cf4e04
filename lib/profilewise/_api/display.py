"""Results as readable tables, in a terminal and in a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod

import pandas as pd


class Displayed(ABC):
    @abstractmethod
    def _summary(self) -> tuple[str, pd.DataFrame]:
        """A heading and a table."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """What a reader should know before trusting the numbers."""

    def __repr__(self) -> str:
        heading, table = self._summary()
        text = table.to_string(index=False, float_format="{:.6g}".format, na_rep="-", max_rows=80)
        return "\n".join(
            [heading, text, *(textwrap.fill(f"! {line}", 110, subsequent_indent="  ") for line in self.warnings)]
        )

    def _repr_html_(self) -> str:
        heading, table = self._summary()
        text = table.to_html(index=False, float_format="{:.6g}".format, na_rep="–", max_rows=80)
        warnings = "".join(f"<p>⚠ {html.escape(line)}</p>" for line in self.warnings)
        return f"<div><p><b>{html.escape(heading)}</b></p>{text}{warnings}</div>"
