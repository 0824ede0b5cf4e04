"""Confidence regions of pairs of parameters, by the method that the settings name."""

from dataclasses import dataclass

import numpy as np
import shapely

from profilewise.inference.bivariate.grid import Surface, grid
from profilewise.inference.bivariate.iterative import SHORTFALL, measure, refine, stretch
from profilewise.inference.bivariate.planes import Planes, Vertices, extent, extremes
from profilewise.inference.bivariate.radial import ellipse, radial
from profilewise.inference.designs import Design
from profilewise.inference.edges import Checks
from profilewise.inference.fit import Fits
from profilewise.inference.points import Points, Sets
from profilewise.inference.samples import profile_at
from profilewise.model.arrays import Booleans, Floats, Integers
from profilewise.model.seeds import Purpose, generator
from profilewise.study.settings import BivariateSettings

# With no method named, a ring is doubled, a few times at most, until it leaves out less than this share of its area.
_AREA_ERROR, _DOUBLINGS = 0.03, 4


@dataclass(frozen=True)
class Regions(Sets):
    """`points` are the vertices, the estimate, and any drawn inside. All else has an entry for each plane."""

    planes: Planes
    vertices: Vertices
    methods: np.ndarray
    extents: Floats
    whole: Booleans  # False where the outline misses part of the region or crosses itself
    surfaces: dict[int, Surface]
    inside: Points

    def shapes(self) -> np.ndarray:
        return shapes(self.planes, self.vertices)


def regions(fits: Fits, pairs: Integers, drops: Floats, settings: BivariateSettings) -> Regions:
    """`drops` are shaped (data sets, levels, pairs)."""
    cutoffs = fits.loglik[:, None, None] - drops
    which, _, pair = np.indices(cutoffs.shape).reshape(3, -1)
    planes, every = Planes(which, pairs[pair], cutoffs.ravel()), np.arange(cutoffs.size)
    method, checks = settings.method, Checks(settings.checks, settings.check_every)
    extents, tips = extremes(fits, planes, checks)
    methods = np.full(len(planes), "iterative" if method == "auto" else method, dtype=object)

    surfaces: dict[int, Surface] = {}
    if method == "grid":
        vertices, lattices = grid(fits, planes, extents, settings.layers, settings.outer_layers, checks)
        surfaces = dict(enumerate(lattices))
    elif method == "ellipse":
        vertices = ellipse(fits, planes, settings.points)
    elif method == "radial":
        vertices = radial(fits, planes, settings.points, checks)
    else:
        vertices = radial(fits, planes, min(settings.radial_points, settings.points), checks)
        vertices = stretch(fits, planes, vertices, tips, checks)
        vertices = refine(fits, planes, vertices, np.full(len(planes), settings.points), checks)
    if method == "auto":
        vertices = _until_smooth(fits, planes, vertices, extents, checks)
        split = np.flatnonzero(~_reaches(fits, planes, vertices, extents) & np.isfinite(planes.cutoff))
        if len(split):
            traced, lattices = grid(
                fits, planes.take(split), extents[split], settings.layers, settings.outer_layers, checks
            )
            vertices = vertices.take(~np.isin(vertices.group, split)).join(traced.replace(group=split[traced.group]))
            vertices = vertices.take(np.argsort(vertices.group, kind="stable"))
            methods[split], surfaces = "grid", dict(zip(split.tolist(), lattices, strict=True))

    whole = (_reaches(fits, planes, vertices, extents) | (method == "ellipse")) & _simple(planes, vertices)
    converged = np.isin(every, vertices.group) & ~np.isin(every, vertices.group[~vertices.converged])
    inside = _inside(fits, planes, vertices, settings.inside)
    points = Points(fits.x[which], fits.loglik[which], every, fits.converged[which]).join(
        Points(vertices.x, vertices.loglik, vertices.group, vertices.converged), inside
    )
    return Regions(
        cutoffs, points, converged.reshape(cutoffs.shape), planes, vertices, methods, extents, whole, surfaces, inside
    )


def _until_smooth(fits: Fits, planes: Planes, vertices: Vertices, extents: Floats, checks: Checks) -> Vertices:
    for _ in range(_DOUBLINGS):
        error, _, area = measure(planes, vertices)
        rough = np.bincount(vertices.group, error - _AREA_ERROR * area, len(planes)) > 0
        rough |= ~_simple(planes, vertices) | ~_reaches(fits, planes, vertices, extents)
        if not rough.any():
            break
        vertices = refine(
            fits, planes, vertices, np.bincount(vertices.group, minlength=len(planes)) * (1 + rough), checks
        )
    return vertices


def _reaches(fits: Fits, planes: Planes, vertices: Vertices, extents: Floats) -> Booleans:
    shortfall = (extent(planes, vertices, fits) - extents) * [[1], [-1]]
    return (shortfall <= SHORTFALL * (extents[:, 1:] - extents[:, :1]) + 1e-12).all(axis=(1, 2))


def _rings(planes: Planes, vertices: Vertices) -> tuple[np.ndarray, Integers]:
    """The rings with three vertices or more, and the plane of each."""
    ring = np.cumsum(vertices.firsts()) - 1
    vertices = vertices.take(np.bincount(ring)[ring] >= 3)
    if not len(vertices):
        return np.empty(0, dtype=object), vertices.group
    firsts = vertices.firsts()
    return shapely.linearrings(
        planes.project(vertices.x, vertices.group), indices=np.cumsum(firsts) - 1
    ), vertices.group[firsts]


def _simple(planes: Planes, vertices: Vertices) -> Booleans:
    rings, plane = _rings(planes, vertices)
    return ~np.isin(np.arange(len(planes)), plane[~shapely.is_simple(rings)])


def shapes(planes: Planes, vertices: Vertices) -> np.ndarray:
    """Each plane's region as a shapely geometry: the points within an odd number of its rings."""
    result = np.full(len(planes), shapely.Polygon(), dtype=object)
    rings, plane = _rings(planes, vertices)
    for polygon, index in zip(shapely.make_valid(shapely.polygons(rings)), plane, strict=True):
        result[index] = polygon if result[index].is_empty else shapely.symmetric_difference(result[index], polygon)
    return result


def _inside(fits: Fits, planes: Planes, vertices: Vertices, count: int) -> Points:
    """The profile at points drawn uniformly within each outline."""
    if not count:
        return Points.none(fits.size)
    drawn, design = [], Design("uniform", count, 3, generator(fits.seed, Purpose.INSIDE)).points()
    folded = np.where(design[:, 1:].sum(axis=1, keepdims=True) > 1, 1 - design[:, 1:], design[:, 1:])
    for shape in shapes(planes, vertices):
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shapely.buffer(shape, 0)))
        if not len(triangles):
            drawn.append(np.empty((0, 2)))
            continue
        areas = np.cumsum(shapely.area(triangles))
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[np.searchsorted(areas, design[:, 0] * areas[-1])]
        drawn.append(corners[:, 0] + (folded[..., None] * (corners[:, 1:3] - corners[:, :1])).sum(axis=1))
    plane = np.arange(len(planes)).repeat([len(points) for points in drawn])
    found = profile_at(fits, planes.which[plane], planes.pair[plane], np.vstack(drawn))
    return Points(found.x, found.loglik, plane, found.converged)
