import pytest
from generated import cycles, delays, detached, families, spectra
from generated.case import faults, solved

FAMILIES = (*families.FAMILIES, *detached.FAMILIES)
SEEDS = {"narrow_window": (43, 46, 47), "patches": (0, 1)}  # some that once went wrong


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family in FAMILIES for seed in SEEDS.get(family.__name__, range(2))]
)
def test_a_sample_of_each_family(family, seed):
    assert faults(*solved(family, seed)) == []


@pytest.mark.parametrize(
    ("kind", "size", "seed"),
    [("ode", 4, 110), ("map", 4, 69), ("ode", 6, 29), ("map", 6, 100), ("ode", 10, 184), ("map", 10, 237)],
)
def test_no_crossing_is_missed_where_eigenvalues_collide(kind, size, seed):
    lost, count = spectra.missed(kind, size, seed)
    assert count and not lost


@pytest.mark.parametrize("family", [cycles.rotations, cycles.saddle_node, cycles.forced_isola])
def test_a_sample_of_the_families_of_cycles(family):
    assert cycles.solved(family, 0) == ([], [])


def test_close_folds_at_the_end_of_a_bent_step():
    assert cycles.solved(cycles.folds, 20010) == ([], [])


@pytest.mark.parametrize(
    ("family", "seed"), [(cycles.side_branch, 5018), (cycles.side_branch, 6), (cycles.isola_round_a_cycle, 9010)]
)
def test_a_branch_that_is_found_again_is_listed_once_with_its_points(family, seed):
    assert cycles.solved(family, seed)[0] == []


@pytest.mark.parametrize(("size", "constraints", "seed"), [(2, 0, 5), (3, 1, 2), (4, 1, 3)])
def test_every_crossing_of_a_random_delay_equation_is_found(size, constraints, seed):
    wrong, count = delays.faults(size, constraints, seed)
    assert count and not wrong
