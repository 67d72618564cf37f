"""What the built-in models share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from ..model.model import Model

Described: TypeAlias = Mapping[str, tuple[float | str, str]]  # each name's value and meaning


def population_model(
    kind: str, equations: Mapping[str, str], parameters: Described, start: Described, **options: Any
) -> Model:
    return Model(
        kind,
        equations,
        {name: value for name, (value, _) in parameters.items()},
        {name: value for name, (value, _) in start.items()},
        meanings={name: meaning for name, (_, meaning) in {**start, **parameters}.items()},
        nonnegative=True,
        **options,
    )
