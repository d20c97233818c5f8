"""The filters, correlations and neighbours that OpenCV finds, beside SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal, spatial

from retrieval.numerics import filters, neighbours, spectra

IMAGE = np.random.default_rng(0).random((31, 44), np.float32)
MASK = ndimage.gaussian_filter(IMAGE, 1) > 0.52
seeds = st.integers(0, 999)


@pytest.mark.parametrize(("along", "order"), [(None, 0), (0, (1, 0)), (1, (0, 1))])
def test_gaussian_and_its_slopes(along, order):
    expected = ndimage.gaussian_filter(IMAGE, 1.7, order)
    np.testing.assert_allclose(filters.gaussian(IMAGE, 1.7, along), expected, atol=1e-5)


@pytest.mark.parametrize("side", [3, 4, 7])
def test_boxes_of_odd_and_even_side(side):
    mean = ndimage.uniform_filter(IMAGE, side)
    np.testing.assert_allclose(filters.box_mean(IMAGE, side), mean, atol=1e-5)
    assert np.array_equal(filters.greatest(IMAGE, side), ndimage.maximum_filter(IMAGE, side))
    assert np.array_equal(filters.least(MASK, (side, 1)), ndimage.minimum_filter(MASK, (side, 1)))
    assert np.array_equal(filters.opened(IMAGE, side), ndimage.grey_opening(IMAGE, side))


@pytest.mark.parametrize("diagonal", [False, True])
def test_flooding_and_connected_parts(diagonal):
    reach, starts = ndimage.generate_binary_structure(2, 1 + diagonal), MASK & (IMAGE > 0.95)
    expected = ndimage.binary_dilation(starts, reach, 3, mask=MASK)
    assert np.array_equal(filters.flooded(starts, 3, MASK, diagonal=diagonal), expected)
    parts, count = filters.connected_parts(MASK, diagonal=diagonal)
    theirs, their_count = ndimage.label(MASK, reach)
    assert count == their_count == len(set(zip(parts[MASK], theirs[MASK], strict=True))) > 3


def test_boxes_holes_and_distances():
    expected = ndimage.find_objects(ndimage.label(MASK)[0])
    assert sorted(filters.boxes_of_parts(MASK)) == sorted(expected)
    assert np.array_equal(filters.without_holes(~MASK), ndimage.binary_fill_holes(~MASK))
    away = ndimage.distance_transform_edt(~MASK)
    np.testing.assert_allclose(filters.distance_px(MASK), away, atol=1e-4)
    assert np.isinf(filters.distance_px(np.zeros((3, 3), bool))).all()
    rows, cols = np.indices(MASK.shape)
    reached = np.hypot(*(filters.at_nearest(it, MASK) - it for it in (rows, cols)))
    np.testing.assert_allclose(reached, away, rtol=0.03)


def test_sampling_between_pixels_and_outside():
    row, col = np.mgrid[-2:34:0.75, -2:47:0.75]
    expected = ndimage.map_coordinates(IMAGE, [row, col], order=1, cval=-1)
    found = filters.sampled(IMAGE, col, row, -1, smooth=True)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_correlations_are_added():
    pattern, size = IMAGE[5:12, 9:20], spectra.quick_size(IMAGE.shape, 11)
    pair = spectra.spectrum(IMAGE, size), spectra.spectrum(pattern, size)
    expected = signal.correlate(IMAGE, pattern, "valid")
    found = spectra.correlation(pair, pair)[: expected.shape[0], : expected.shape[1]]
    np.testing.assert_allclose(found, 2 * expected, rtol=1e-4)


@given(seeds, st.integers(1, 200), st.sampled_from([2, 3]))
def test_nearest_points_are_exact(seed, count, axes):
    points, places = np.split(np.random.default_rng(seed).random((count + 20, axes)), [count])
    distance, index = neighbours.nearest_few(points, places, 4)
    apart = spatial.distance.cdist(places, points)
    np.testing.assert_allclose(distance, np.sort(apart)[:, :4], atol=1e-6)
    np.testing.assert_allclose(distance, np.take_along_axis(apart, index, 1), atol=1e-6)


def test_no_point_is_infinitely_far():
    assert neighbours.nearest(np.zeros((0, 2)), np.zeros((1, 2)))[0].tolist() == [np.inf]


@given(seeds, st.integers(0, 60))
def test_close_pairs_are_found_once_each(seed, count):
    points = np.random.default_rng(seed).integers(0, 20, (count, 2)).astype(float)
    found = np.sort(np.column_stack(neighbours.pairs_within(*points.T, 2)))
    expected = spatial.KDTree(points).query_pairs(2, np.inf)
    assert sorted(map(tuple, found)) == sorted(expected)
