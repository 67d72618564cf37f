import pytest
from generated import detached, families
from generated.case import faults, solved

FAMILIES = (*families.FAMILIES, *detached.FAMILIES)
SEEDS = {"narrow_window": (43, 46, 47), "patches": (0, 1)}  # some that once went wrong


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family in FAMILIES for seed in SEEDS.get(family.__name__, range(4))]
)
def test_a_sample_of_each_family(family, seed):
    assert faults(*solved(family, seed)) == []
