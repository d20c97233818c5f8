"""Which points lie near which. Points are the rows of an array."""

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray

_EXACT_TREE = {"algorithm": 4, "leaf_max_size": 16}
"""FLANN's single k-d tree, which unlike its others makes no guesses."""


def nearest_few(points: FloatArray, places: FloatArray, count: int) -> tuple[FloatArray, IntArray]:
    """Return `[place, neighbour]`: the distance and index of the nearest points, nearest first.

    There are fewer than `count` columns if there are fewer points.
    """
    import cv2

    count = min(count, len(points))
    if not (count and len(places)):
        return np.zeros((len(places), count), np.float32), np.zeros((len(places), count), np.intp)
    known, asked = (np.ascontiguousarray(each, np.float32) for each in (points, places))
    tree = cv2.flann.Index(known, dict(_EXACT_TREE))
    index, squared = tree.knnSearch(asked, count, params={"checks": -1})
    return np.sqrt(squared), index.astype(np.intp)


def nearest(points: FloatArray, places: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return each place's distance from its nearest point, infinite if there is none, and which."""
    if not len(points):
        return np.full(len(places), np.inf), np.zeros(len(places), np.intp)
    distance, index = nearest_few(points, places, 1)
    return distance[:, 0], index[:, 0]


def pairs_within(col: FloatArray, row: FloatArray, reach: float) -> tuple[IntArray, IntArray]:
    """Return, once each, the pairs that differ by `reach` or less in both column and row."""
    order = np.argsort(col)
    across, down = col[order], row[order]
    later = np.searchsorted(across, across + reach, "right") - np.arange(order.size) - 1
    one = np.repeat(np.arange(order.size), later)
    other = one + 1 + np.arange(one.size) - np.repeat(np.cumsum(later) - later, later)
    close = np.abs(down[one] - down[other]) <= reach
    return order[one[close]], order[other[close]]


def triangles_of(points: FloatArray) -> IntArray:
    """Return `[triangle, corner]` of the Delaunay mesh. Of coincident points, one is used."""
    import cv2

    near = np.ascontiguousarray(points, np.float32) + np.float32(0)  # No -0 is left.
    reach = 2 * int(np.abs(near).max()) + 2
    mesh = cv2.Subdiv2D((-reach, -reach, 2 * reach, 2 * reach))
    # Each point is found by a walk from the last, so they go in by strips, to and fro.
    strip = np.argsort(np.argsort(near[:, 1])) // int(2 * len(near) ** 0.5)
    mesh.insert(near[np.lexsort((near[:, 0] * (-1) ** strip, strip))])  # type: ignore[call-overload]
    places, first = np.unique(near.view(np.uint64), return_index=True)
    corners = np.asarray(mesh.getTriangleList(), np.float32).reshape(-1, 6)
    return first[np.searchsorted(places, corners.view(np.uint64))]
