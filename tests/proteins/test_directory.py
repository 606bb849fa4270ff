import numpy as np
import pytest

from annika.proteins.directory import MAX_BINS_PER_DALTON, MassDirectory


@pytest.mark.parametrize("size", [0, 1, 7, 20_000])
def test_places_are_those_of_a_binary_search(size):
    random = np.random.default_rng(size)
    mass = np.sort(random.uniform(400, 420, size).round(3))  # with ties
    edges = np.arange(399 * MAX_BINS_PER_DALTON, 421 * MAX_BINS_PER_DALTON) / MAX_BINS_PER_DALTON
    wanted = np.concatenate([mass, edges, random.uniform(390, 430, 500), [-5.0, 0.0, 1e9]])
    assert MassDirectory.of(mass).places(wanted).tolist() == np.searchsorted(mass, wanted).tolist()


def test_no_mass_is_an_empty_range_at_the_end():
    assert MassDirectory.of(np.array([500.0, 600.0])).places(np.full((1, 2), np.nan)).tolist() == [[2, 2]]
