"""A Study: the models of one source, the claims made about them, and their figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from ..analysis.diagram import diagram
from ..model.model import Model
from ..results.result import Result
from .verdicts import Finding, NotApplicable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Claim:
    id: str
    where: str  # the equation or section
    statement: str
    check: Callable[..., Finding]
    recorded: str = "confirmed"  # the verdict that this version of the package is known to reach
    general: bool = False  # whether it is a formula that holds at other parameter values too


@dataclass(frozen=True)
class Illustration:
    id: str
    caption: str
    draw: Callable[["Figure"], object]
    general: bool = False


def _mark(method: Method, build: Callable[[Any], Claim | Illustration]) -> Method:
    method.__dict__.setdefault("marks", []).insert(0, build)
    return method


def claim(
    name: str, where: str, statement: str, recorded: str = "confirmed", *, general: bool = False, **arguments: Any
) -> Callable[[Method], Method]:
    """Mark a method as the check of a claim. Stacked, it makes one claim for each set of `arguments`."""
    return lambda method: _mark(
        method,
        lambda study: Claim(
            f"{study.name}-{name}", where, statement, partial(method, study, **arguments), recorded, general
        ),
    )


def figure(name: str, caption: str, *, general: bool = False) -> Callable[[Method], Method]:
    return lambda method: _mark(
        method, lambda study: Illustration(f"{study.name}-{name}", caption, partial(method, study), general)
    )


class Study:
    """Subclass it for a paper, and mark methods with `claim` and `figure`. They are reported in the order written."""

    name: str
    title: str
    citation = ""
    introduction = ""
    lenient = False  # whether `approximate` passes where `confirmed` is expected
    main_models: ClassVar[tuple[str, ...]] = ()  # by default the first
    builders: ClassVar[Mapping[str, Callable[..., Model]]] = {}

    def __init__(self, changes: Mapping[str, float] | None = None) -> None:
        self.models = self.load_models()
        self.changes = {
            name: value
            for name, value in (changes or {}).items()
            if any(_has(model, name) for model in self.models.values())
        }
        self._diagram = cache(partial(diagram, max_period=1, prove=False, progress=False))

    def load_models(self) -> dict[str, Model]:
        return {name: build() for name, build in self.builders.items()}

    def model(self, name: str, **hypotheses: float) -> Model:
        """A model with the user's changes, and over those the values that a claim presupposes."""
        model = self.models[name]
        return model.with_parameters({k: v for k, v in self.changes.items() if _has(model, k)}).with_parameters(
            hypotheses
        )

    def diagram(self, model: Model, free: str, span: tuple[float, float], at: Iterable[float] = ()) -> Result:
        """The equilibria, computed once however many claims ask."""
        return self._diagram(model, free, span, at=tuple(at))

    def main_diagrams(self) -> list[Result]:
        """Those whose proofs the report shows, each in its model's own parameter and range."""
        names = self.main_models or list(self.models)[:1]
        return [diagram(self.model(name), max_period=1, prove=True, progress=False) for name in names]

    def around(self, model: Model, free: str, span: tuple[float, float], threshold: float) -> Result:
        """The diagram over a range widened, if need be, to hold a positive threshold."""
        if not 0 < threshold < 1e12:
            raise NotApplicable(f"the formula gives no positive threshold in {free} at these values")
        low, high = span
        return self.diagram(
            model, free, (low if threshold > low else 0.8 * threshold, high if threshold < high else 1.25 * threshold)
        )

    def items(self) -> Iterator[Claim | Illustration]:
        for owner in reversed(type(self).__mro__):
            for method in vars(owner).values():
                yield from (build(self) for build in getattr(method, "marks", ()))


def _has(model: Model, name: str) -> bool:
    return name in model.parameters or (model.ignore_case and name.casefold() in map(str.casefold, model.parameters))
