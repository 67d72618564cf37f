"""The model's parameters: a name for each number that a function is given or holds."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...expressions.expression import CONSTANTS, TIME
from .calling import Bound, Calling
from .holders import Path, rebuilt
from .terms import Term, as_objects


def _entries(name: str, value: Any) -> dict[str, float]:
    array = np.asarray(value, dtype=float)
    return {"_".join([name, *map(str, index)]): float(array[index]) for index in np.ndindex(array.shape)}


def _named(paths: Sequence[Path], taken: Sequence[str]) -> dict[Path, str]:
    """The shortest end of each path that tells it from the rest, as `m`, or `prey_m` beside `predator_m`."""
    ends = Counter(path[k:] for path in paths for k in range(len(path)))
    names = {}
    for path in paths:
        endings = (
            re.sub(r"\W", "_", "_".join(path[k:])) for k in reversed(range(len(path))) if ends[path[k:]] == 1 or not k
        )
        if name := next((name for name in endings if name not in taken and name.isidentifier()), None):
            names[path] = name
    return names


class Parameters:
    """`groups` has the entries of each number or array. Those that are not `given` count only if they are used."""

    def __init__(self, calling: Calling, states: Sequence[str], with_held: bool = True) -> None:
        self._calling, passed, held = calling, dict[Path, Any](), dict[Path, Any]()
        calling.bound(passed.setdefault, held.setdefault)
        self._passed = _named(list(passed), [name for name in (*states, TIME) if (name,) not in passed])
        self._held = _named(list(held), (*states, TIME, *CONSTANTS, *self._passed.values()))
        unplaced = calling.given.keys() - calling.places.keys()
        self._changes = {name: calling.given[name] for name in self._held.values() if name in unplaced}
        self._globals = [name for name in calling.globals if name not in self._changes]
        for name in self._globals:
            rebuilt(calling.given[name], (name,), passed.setdefault, calling.home)
        self._passed = _named(list(passed), [name for name in (*states, TIME) if (name,) not in passed])
        self.groups = {name: _entries(name, passed[path]) for path, name in self._passed.items()}
        self.given = {*self.groups, *self._changes}
        for path, name in self._held.items():
            if with_held or name in self._changes:
                self.groups[name] = _entries(name, self._changes.get(name, held[path]))
        if TIME in (*states, *self.groups):
            raise InputError(f"{TIME} is the function's time, so no state or parameter can have that name")

    @property
    def held_names(self) -> list[str]:
        return list(self._held.values())

    def bound(self, values: Mapping[str, Any]) -> tuple[Bound, dict[str, Any]]:
        """The call with these numbers or terms, where there is one, and the variables that it needs changed."""

        def changed(name: str | None, value: Any) -> Any:
            entries = self.groups.get(name or "", {})
            if not any(key in values for key in entries):
                return value
            numbers = [values.get(key, number) for key, number in entries.items()]
            array = as_objects(numbers) if any(isinstance(entry, Term) for entry in numbers) else np.array(numbers)
            return array.reshape(np.shape(value))[()]

        def passed(path: Path, value: Any) -> Any:
            return changed(self._passed.get(path), value)

        def held(path: Path, value: Any) -> Any:
            return changed(name := self._held.get(path, ""), self._changes.get(name, value))

        calling = self._calling
        variables = {name: rebuilt(calling.given[name], (name,), passed, calling.home) for name in self._globals}
        return calling.bound(passed, held), variables
