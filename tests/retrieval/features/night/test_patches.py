import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from retrieval.features.night.patches import nearest_star_patches
from retrieval.features.records import count_classes

SHAPE = (23, 31)
# Whole and half pixels, so that ties, rows of stars and rings of stars all occur.
places = st.lists(
    st.tuples(st.integers(0, 60), st.integers(0, 44)), min_size=1, max_size=25, unique=True
)


@given(places, st.integers(0, 99), st.booleans())
def test_runs_give_each_pixel_its_nearest_star_and_sum_as_the_image_does(points, seed, split):
    random = np.random.default_rng(seed)
    col, row = np.array(points).T / 2
    used = np.r_[True, random.random(len(points) - 1) < 0.8]
    sky = random.random(SHAPE) < 0.9
    cells, kinds = (random.integers(0, top, SHAPE, np.uint8) for top in (17, 3))
    patches = nearest_star_patches(col, row, used, sky, cells, kinds if split else None)

    star = patches.paint(np.arange(len(points)), -1, -2)
    down, across = np.indices(SHAPE)
    distance = np.hypot(across[..., None] - col, down[..., None] - row)
    chosen = np.take_along_axis(distance, star[..., None], axis=2)[..., 0]
    assert np.array_equal(star == -1, ~sky)
    assert used[star[sky]].all()
    np.testing.assert_allclose(chosen[sky], distance[..., used].min(axis=2)[sky], atol=1e-4)
    part = patches.part_at(across, down)
    assert np.array_equal(patches.part_kind[part[sky]], kinds[sky] * split)

    classes = random.integers(0, 9, len(patches.part_star), np.uint8)
    image = patches.class_image(classes)
    assert np.array_equal(patches.class_counts(classes), count_classes(image, cells))


@given(places, st.integers(0, 99), st.integers(2, 4))
def test_blocks_keep_the_mask_and_stay_near_the_nearest_star(points, seed, side):
    col, row = np.array(points).T / 2
    sky = np.random.default_rng(seed).random(SHAPE) < 0.9
    used, cells = np.ones(len(points), bool), np.zeros(SHAPE, np.uint8)
    patches = nearest_star_patches(col, row, used, sky, cells, block_px=side)

    star = patches.paint(np.arange(len(points)), -1, -2)
    down, across = np.indices(SHAPE)
    assert (star[~sky] == -1).all()
    assert np.array_equal(patches.part_at(across, down), star)
    distance = np.hypot(across[..., None] - col, down[..., None] - row)
    chosen = np.take_along_axis(distance, star[..., None], axis=2)[..., 0]
    assert (chosen - distance.min(axis=2))[star >= 0].max() <= 1.5 * side
