"""Regions made of several islands: trace one around each accepted optimum of the fit, and join those that overlap."""

import dataclasses
from collections.abc import Callable

import numpy as np
import shapely

from profilewise.inference.bivariate.outlines import shapes
from profilewise.inference.bivariate.planes import Planes, Vertices
from profilewise.inference.fit import Fits


def islands(fits: Fits, planes: Planes, trace: Callable[[Fits, Planes], Vertices]) -> Vertices:
    """`trace` gives one ring around each estimate."""
    modes, logliks = fits.modes
    plane, mode = np.nonzero(logliks[planes.which] >= planes.cutoff[:, None])
    which = planes.which[plane]
    x, loglik = modes[which, mode], logliks[which, mode]
    local = dataclasses.replace(fits.take(which), x=x, loglik=loglik, start_x=x[:, None], start_loglik=loglik[:, None])
    parts = planes.take(plane).replace(which=np.arange(len(plane)))
    vertices = trace(local, parts)
    outlines, xy = shapes(parts, vertices), parts.project(vertices.x, vertices.group)

    rows: list[tuple[int, int, bool]] = []
    for index in range(len(planes)):
        known = {tuple(xy[row]): int(row) for row in np.flatnonzero(plane[vertices.group] == index)}
        polygons = shapely.get_parts(shapely.buffer(shapely.union_all(outlines[plane == index]), 0))
        rings = [(ring, order > 0) for polygon in polygons for order, ring in enumerate(shapely.get_rings(polygon))]
        for number, (ring, hole) in enumerate(rings):
            # Where two outlines cross there is no profiled point, and the ring cuts that corner.
            rows += [(known[corner], number, hole) for corner in ring.coords[:-1] if corner in known]
    kept, numbers, holes = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    return vertices.take(kept).replace(group=plane[vertices.group[kept]], ring=numbers, hole=holes > 0)
