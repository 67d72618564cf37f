"""What no result may hang on: the last digits of parameters and scales, and where the steps happen to fall."""

import zlib
from contextlib import contextmanager

import numpy as np
import pytest

from contcanni.continuation.implicit import ImplicitCurve
from contcanni.orbits.families.family import OrbitFamily
from contcanni.stationary.branch import Equilibria
from contcanni.systems import coordinates

ULPS = 4


def nudged(values, seed):
    """Equal values move alike, which keeps symmetries, and zero stays zero."""
    moves = [zlib.crc32(f"{seed} {abs(value)!r}".encode()) % (2 * ULPS + 1) - ULPS for value in values.tolist()]
    return values * (1 + np.array(moves) * np.finfo(float).eps)


@contextmanager
def nudging(seed):
    """Within it, every model is solved with its fixed parameters and its scales nudged."""
    construct, typical_sizes = coordinates.Coordinates.__init__, coordinates.typical_sizes

    def construct_nudged(self, *arguments, **options):
        construct(self, *arguments, **options)
        self.constants = nudged(self.constants, seed)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coordinates.Coordinates, "__init__", construct_nudged)
        patch.setattr(coordinates, "typical_sizes", lambda *arguments: nudged(typical_sizes(*arguments), seed))
        yield


@contextmanager
def staggering(seed):
    """Within it, the first and the longest step of every curve are up to a quarter longer or shorter."""
    first, longest = np.random.default_rng(seed).uniform(0.75, 1.25, 2).tolist()
    with pytest.MonkeyPatch.context() as patch:
        for kind in (Equilibria, ImplicitCurve, OrbitFamily):
            old = kind.step_limits
            patch.setattr(kind, "step_limits", old._replace(first=first * old.first, longest=longest * old.longest))
        yield
