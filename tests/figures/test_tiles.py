import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cmrviz.figures.tiles import PARTS, pooled_tile
from cmrviz.numerics.stopping import Stopped


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(1, 30), st.integers(1, 30), st.integers(1, 8), st.sampled_from(list(PARTS)))
def test_each_pixel_is_the_largest_entry_of_its_square(height, width, pool, part):
    rng = np.random.default_rng(height)
    A = rng.normal(size=(30, 30)) + 1j * rng.normal(size=(30, 30))
    rows, columns = rng.permutation(30)[:height], rng.permutation(30)[:width]
    tile = pooled_tile(A, rows, columns, part, pool)
    shown = PARTS[part](A)
    assert tile.complete and tile.values.shape == (-(-height // pool), -(-width // pool))
    assert np.array_equal(shown[tile.rows, tile.columns], tile.values)
    for p, q in np.ndindex(tile.values.shape):
        square = shown[np.ix_(rows[p * pool :][:pool], columns[q * pool :][:pool])]
        assert abs(tile.values[p, q]) == np.abs(square).max()


@pytest.mark.parametrize("pool", [6, 7, 30])
def test_a_preview_finds_the_band_and_the_corner_of_a_ring(pool):
    n = 3 * 70 + 1
    A = np.zeros((n, n))
    z = np.arange(2, n - 1, 3)
    A[z, np.roll(z, 1)] = A[np.roll(z, 1), z] = A[z, z] = 1
    tile = pooled_tile(A, np.arange(n), np.arange(n), "real", pool, preview=True)
    assert not tile.complete
    assert tile.values.diagonal()[: (n - 1) // pool].all() and tile.values[0, (n - 2) // pool] == 1


def test_a_tile_can_be_abandoned():
    with pytest.raises(Stopped):
        pooled_tile(np.eye(4), np.arange(4), np.arange(4), "real", 2, stop=lambda: True)
