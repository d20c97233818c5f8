import numpy as np
import pytest

from retrieval.numerics.blocks import as_blocks, binned, block_means, block_pixels, block_sums
from retrieval.numerics.outline import find_bright_ellipse, vote_for_circle
from retrieval.numerics.robust import biweight, fit_ridge, reweighted_fit
from retrieval.numerics.stretch import percentile_stretch, quantised
from retrieval.numerics.tables import byte_counts, looked_up

IMAGE = np.arange(15, dtype=np.float32).reshape(3, 5)
X = np.arange(20.0)
LINE = np.column_stack([np.ones(20), X])


def test_whole_blocks_drop_the_far_edges():
    assert binned(IMAGE, 2).tolist() == [[3, 5]]
    assert binned(np.stack([IMAGE, 2 * IMAGE]), 2).tolist() == [[[3, 5]], [[6, 10]]]
    assert as_blocks(IMAGE, 2).max(axis=(1, 3)).tolist() == [[6, 8]]
    assert block_pixels(IMAGE, 2).tolist() == [[[0, 1, 5, 6], [2, 3, 7, 8]]]


def test_block_means_keep_the_far_edges():
    assert block_means(IMAGE, 2).tolist() == [[3, 5, 6.5], [10.5, 12.5, 14]]


def test_block_sums_of_bytes_do_not_overflow():
    assert block_sums(np.full((2, 2), 200, np.uint8), 2, np.uint16).tolist() == [[800]]


def test_reweighting_sets_an_outlier_aside():
    values = 3 + 2 * X + 30 * (X == 7)
    terms, residuals = reweighted_fit(LINE, values, np.ones(20), biweight, 4)
    assert terms == pytest.approx([3, 2])
    assert residuals[7] == pytest.approx(30)
    assert fit_ridge(LINE, values, np.ones(20), np.full(2, 1e4)) == pytest.approx([3, 2], abs=0.01)


def test_a_penalty_and_bounds_hold_the_terms_back():
    mean = (np.ones((4, 1)), np.full(4, 10.0), np.full(4, 4.0), np.ones_like, 1)
    assert reweighted_fit(*mean, penalty=np.array([[4.0]]))[0] == pytest.approx([160 / 20])
    assert reweighted_fit(*mean, bounds=(0, 7))[0] == pytest.approx([7])


def test_a_stretch_clips_beyond_its_percentiles():
    levels = percentile_stretch(np.arange(101.0), 10, 90)
    assert levels[[0, 10, 30, 90, 100]] == pytest.approx([0, 0, 0.25, 1, 1])
    assert not percentile_stretch(np.ones(5), 1, 99).any()
    assert quantised(np.array([np.nan, -1, 2, 9]), 0, 4, 5).tolist() == [0, 0, 2, 4]


def test_an_ellipse_cut_off_by_the_frame_is_found():
    row, col = np.indices((120, 200))
    inside = np.hypot((col - 104) / 80, (row - 58) / 70) < 1
    center, half_axes = find_bright_ellipse(inside.astype(float))
    assert [*center, *half_axes] == pytest.approx([104, 58, 80, 70], abs=2.5)
    assert find_bright_ellipse(np.ones((120, 200))) is None


@pytest.mark.parametrize("side", [1, -1])
def test_a_bright_or_dark_circle_wins_the_vote(side):
    row, col = np.indices((80, 100))
    image = side * (np.hypot(col - 55, row - 38) < 30).astype(float)
    assert vote_for_circle(image, (0.25, 0.6), (side,)) == pytest.approx((55, 38, 30), abs=1)


@pytest.mark.parametrize("shape", [(0,), (1,), (7, 9), (2, 5, 3)])
@pytest.mark.parametrize("kind", [np.uint8, np.float32])
def test_byte_tables_agree_with_numpy(shape, kind):
    codes = np.random.default_rng(0).integers(0, 200, shape, np.uint8)[::-1]
    table = np.arange(200, dtype=kind)[::-1]
    assert np.array_equal(looked_up(table, codes), table[codes])
    assert np.array_equal(byte_counts(codes), np.bincount(codes.ravel(), minlength=256))
