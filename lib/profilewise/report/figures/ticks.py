"""Few ticks with short plain labels. Ticks, and mathtext in them, are most of what a panel costs to draw."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import Formatter, Locator, MaxNLocator

from profilewise.report.wording import number, power_of_ten


class Ticks(Locator):
    """At most `most` round values within the view, or two where that leaves fewer."""

    def __init__(self, most: int, log: bool = False, whole: bool = False) -> None:
        self._most, self._log, self._whole = most, log, whole
        self._found: dict[tuple[float, float], list[float]] = {}

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        view = min(vmin, vmax), max(vmin, vmax)
        if view not in self._found:
            self._found[view] = (self._logarithmic(*view) if self._log else None) or self._linear(*view)
        return self._found[view]

    def _linear(self, lower: float, upper: float) -> list[float]:
        slack = 1e-9 * (upper - lower)
        for bins in range(self._most + 1, 0, -1):
            values = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=self._whole).tick_values(lower, upper)
            within = [
                0.0 if abs(one) < slack else float(one) for one in values if lower - slack <= one <= upper + slack
            ]
            if len(within) <= self._most:
                break
        return within if len(within) <= self._most else [within[0], within[-1]]

    def _logarithmic(self, lower: float, upper: float) -> list[float] | None:
        decades = range(math.floor(math.log10(lower)), math.ceil(math.log10(upper)) + 1)
        for multiples in ((1, 2, 5), (1, 3), (1,)):
            values = [k * 10.0**decade for decade in decades for k in multiples]
            values = [one for one in values if lower * (1 - 1e-9) <= one <= upper * (1 + 1e-9)]
            if len(values) <= self._most:
                return values if len(values) >= min(3, self._most) or upper > 8 * lower else None
        return values[:: math.ceil(len(values) / self._most)]


class TickLabels(Formatter):
    """One notation for all ticks of an axis."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 12)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        sizes = np.abs([value for value in values if value])
        if len(sizes) and (sizes.min() < 0.99e-4 or sizes.max() >= 1e5):
            powers = [power_of_ten(value, 12) if value else "0" for value in values]
            whole = [f"{value:.15g}".replace("-", "−") for value in values]
            return (
                whole
                if 1 <= sizes.min() <= sizes.max() < 1e15 and max(map(len, whole)) < max(map(len, powers))
                else powers
            )
        return [number(value, 12) for value in values]
