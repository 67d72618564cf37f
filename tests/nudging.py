"""Another processor's rounding, on this one: parameters, starts and scales moved in their last digits."""

import zlib
from contextlib import contextmanager

import numpy as np
import pytest

from contcanni.model import system

ULPS = 4


def nudged(values, seed):
    """Equal values move alike, which keeps symmetries, and zero stays zero."""
    moves = [zlib.crc32(f"{seed} {abs(value)!r}".encode()) % (2 * ULPS + 1) - ULPS for value in values.tolist()]
    return values * (1 + np.array(moves) * np.finfo(float).eps)


@contextmanager
def nudging(seed):
    """Within it, every model is solved with its fixed parameters and its scales nudged."""
    construct, typical_sizes = system.System.__init__, system.typical_sizes

    def construct_nudged(self, *arguments, **options):
        construct(self, *arguments, **options)
        self._tail = nudged(self._tail, seed)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(system.System, "__init__", construct_nudged)
        patch.setattr(system, "typical_sizes", lambda *arguments: nudged(typical_sizes(*arguments), seed))
        yield
