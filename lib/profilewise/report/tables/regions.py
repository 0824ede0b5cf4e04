"""Tables of bivariate profiles."""

import numpy as np
import pandas as pd
import shapely

from profilewise.inference.bivariate.radial import ellipse_outline
from profilewise.inference.bivariate.regions import Regions
from profilewise.inference.fit import Fits
from profilewise.inference.points import TOLERANCE
from profilewise.inference.thresholds import Level
from profilewise.model.arrays import Floats, Integers
from profilewise.report.tables.common import (
    LEVEL_COLUMNS,
    higher_than_the_fit,
    level_columns,
    listed,
    natural_coordinates,
    stacked,
    vector_columns,
)

_PLANE = ["x_parameter", "y_parameter", *LEVEL_COLUMNS]
COLUMNS = {
    "boundaries": [*_PLANE, "method", "ring", "x", "y", "hole", "status", "normalised_loglik"],
    "regions": [*_PLANE, "method", "points", "rings", "area", "touches_bound", "status"],
    "ellipses": [*_PLANE, "x", "y"],
    "surfaces": [*_PLANE, "x", "y", "normalised_loglik"],
    "region_points": [*_PLANE, "x", "y", "converged", "normalised_loglik"],
}
_ELLIPSE_POINTS = 72


class RegionTables:
    def __init__(self, fits: Fits, levels: list[Level], regions: Regions) -> None:
        self._fits, self._levels, self._regions, self._space = fits, levels, regions, fits.likelihood.model.space

    def _labels(self, plane: Integers) -> dict[str, np.ndarray]:
        x, y = np.array(self._space.names)[self._regions.planes.pair[plane]].T
        return {
            "x_parameter": x,
            "y_parameter": y,
            **level_columns(self._levels, plane // self._regions.cutoffs.shape[2]),
        }

    def _natural(self, plane: Integers, xy: Floats) -> dict[str, Floats]:
        pair = self._regions.planes.pair[plane]
        return {name: natural_coordinates(self._space, pair[:, axis], xy[:, axis]) for axis, name in enumerate("xy")}

    def boundaries(self) -> pd.DataFrame:
        regions, vertices = self._regions, self._regions.vertices
        plane, method = vertices.group, regions.methods[vertices.group]
        on_threshold = np.abs(vertices.loglik - regions.planes.cutoff[plane]) <= TOLERANCE
        status = np.select(
            [~vertices.converged, method == "ellipse", on_threshold], ["failed", "approximate", "found"], "bound"
        )
        return pd.DataFrame(
            {
                **self._labels(plane),
                "method": method,
                "ring": vertices.ring,
                **self._natural(plane, regions.planes.project(vertices.x, plane)),
                "hole": vertices.hole,
                "status": status,
                **vector_columns(self._fits, vertices),
            }
        )

    def regions(self) -> pd.DataFrame:
        regions, vertices, count = self._regions, self._regions.vertices, len(self._regions.planes)
        xy = regions.planes.project(vertices.x, vertices.group)

        def area(plane: int, shape: shapely.Geometry) -> float:
            def to_natural(points: Floats) -> Floats:
                return np.column_stack(list(self._natural(np.full(len(points), plane), points).values()))

            return shapely.transform(shape, to_natural).area

        return pd.DataFrame(
            {
                **self._labels(np.arange(count)),
                "method": regions.methods,
                "points": np.bincount(vertices.group, minlength=count),
                "rings": np.bincount(vertices.group[vertices.firsts()], minlength=count),
                "area": [area(plane, shape) for plane, shape in enumerate(regions.shapes())],
                "touches_bound": np.bincount(vertices.group, ((xy == 0) | (xy == 1)).any(axis=1), count) > 0,
                "status": np.select([~regions.converged.ravel(), ~regions.whole], ["failed", "incomplete"], "found"),
            }
        )

    def ellipses(self) -> pd.DataFrame:
        xy = ellipse_outline(self._fits, self._regions.planes, _ELLIPSE_POINTS).reshape(-1, 2)
        plane = np.arange(len(self._regions.planes)).repeat(_ELLIPSE_POINTS)
        with np.errstate(over="ignore"):
            table = pd.DataFrame({**self._labels(plane), **self._natural(plane, xy)})
        return table[np.isfinite(xy).all(axis=1)].reset_index(drop=True)

    def surfaces(self) -> pd.DataFrame:
        tables = []
        for index, surface in self._regions.surfaces.items():
            reached = ~np.isnan(surface.loglik)
            plane = np.full(int(reached.sum()), index)
            place = self._natural(plane, self._regions.planes.project(surface.x[reached], plane))
            height = surface.loglik[reached] - self._fits.loglik[0]
            tables.append(pd.DataFrame({**self._labels(plane), **place, "normalised_loglik": height}))
        return stacked(tables, COLUMNS["surfaces"])

    def region_points(self) -> pd.DataFrame:
        inside = self._regions.inside
        place = self._natural(inside.group, self._regions.planes.project(inside.x, inside.group))
        return pd.DataFrame(
            {**self._labels(inside.group), **place, "converged": inside.converged, **vector_columns(self._fits, inside)}
        )

    def warnings(self) -> list[str]:
        warnings = higher_than_the_fit(self._fits, self._regions.points, "a bivariate profile")
        faults = {
            "failed": "did not converge, or do not exist by this method. Try bivariate.method: auto or grid.",
            "incomplete": "stop over 4% short of their region, span a gap in it or cross themselves. "
            "Use more points or layers, with bivariate.method at auto.",
        }
        for status, rows in self.regions().query("status != 'found'").groupby("status"):
            pairs = listed(rows["x_parameter"] + ":" + rows["y_parameter"])
            warnings.append(f"{len(rows)} of {len(self._regions.planes)} outlines (of {pairs}) {faults[status]}")
        return warnings
