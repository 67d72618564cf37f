"""The stability of one equilibrium, by all its eigenvalues or by the leading ones."""

from ..arrays import Array
from ..systems.system import System
from .spectrum import by_growth, growth, growth_noise, spectrum_at


def spectrum_shown(system: System, z: Array) -> Array:
    """The least stable first. Of a large sparse system, only those that are unstable or nearly so."""
    if not system.sparse:
        return by_growth(spectrum_at(system, z), system.is_map)
    from .leading import Leading

    return by_growth(Leading(system, z)(z), system.is_map)


def count_unstable(system: System, z: Array) -> int:
    values, is_map = spectrum_shown(system, z), system.is_map
    return int((growth(values, is_map) > growth_noise(values, is_map)).sum())
