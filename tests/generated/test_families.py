import pytest
from generated.families import FAMILIES, faults

SEEDS = {"narrow_window": (43, 46, 47), "patches": (0, 1)}  # some that once went wrong


@pytest.mark.parametrize(
    ("family", "seed"), [(family, seed) for family in FAMILIES for seed in SEEDS.get(family.__name__, range(4))]
)
def test_a_sample_of_each_family(family, seed):
    assert faults(family, seed) == []
