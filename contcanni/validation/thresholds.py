"""The thresholds in a user's own model, as claims."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial

from ..analysis.diagram import diagram
from ..errors import InputError
from ..model.model import Model
from ..model.threshold import Threshold
from ..results.result import Result
from ..stationary.point_types import POINT_TYPES
from .judging import RESIDUAL, Judge
from .study import Canvas, Claim, Illustration, Study
from .verdicts import Finding

_OF_CYCLES = ("LPC", "BPC", "PD", "NS")  # in a flow


class OwnStudy(Study):
    lenient = True  # a threshold is approximate only within the rounding that its author allows

    def __init__(self, model: Model, name: str, changes: Mapping[str, float]) -> None:
        if not model.thresholds:
            raise InputError(f"{model.name or 'the model'} has no [[thresholds]] to check")
        self.name, self.title, self.citation, self.introduction = name, model.name or name, model.citation, ""
        self._own = model
        self._results: dict[tuple[str, tuple[float, float]], Result] = {}
        super().__init__(changes)

    @cached_property
    def _findings(self) -> Callable[..., Finding]:
        return cache(self._finding)

    def load_models(self) -> dict[str, Model]:
        return {self.name: self._own}

    def items(self) -> Iterator[Claim | Illustration]:
        for number, threshold in enumerate(self._own.thresholds, 1):
            is_value = threshold.condition is None
            place = f"{threshold.free} = {threshold.formula}" if is_value else f"{threshold.formula} = 0"
            statement = f"{POINT_TYPES[threshold.type].name} at {place}"
            statement = f"{threshold.name}: {statement}" if threshold.name else statement
            check = partial(self._check, threshold)
            is_unique = [other.name for other in self._own.thresholds].count(threshold.name) == 1
            label = threshold.name if threshold.name and is_unique else f"{self.name}-{number}"
            yield Claim(label, f"threshold {number}", statement, check, general=True)
        for number, key in enumerate(dict.fromkeys((t.free, t.range) for t in self._own.thresholds), 1):
            caption = f"The diagram in {key[0]}, with the stated thresholds."
            yield Illustration(f"{self.name}-diagram-{number}", caption, partial(self._draw, *key), general=True)

    def main_diagrams(self) -> list[Result]:
        return [self._result(*key) for key in dict.fromkeys((t.free, t.range) for t in self._own.thresholds)]

    def _result(self, free: str, span: tuple[float, float]) -> Result:
        model = self.model(self.name)
        if (free, span) not in self._results:
            cycles = model.kind == "ode" and any(entry.type in _OF_CYCLES for entry in self._own.thresholds)
            self._results[free, span] = diagram(model, free, span, cycles=cycles, progress=False)
        return self._results[free, span]

    def _check(self, threshold: Threshold) -> Finding:
        self.touched |= self.changes.keys()
        return self._findings(threshold)

    def _finding(self, threshold: Threshold) -> Finding:
        return Judge(self._result(threshold.free, threshold.range), threshold).finding()

    def _draw(self, free: str, span: tuple[float, float], figure: Canvas) -> None:
        from .overlays import draw_thresholds

        lines: dict[str, float] = {}
        for number, threshold in enumerate(self._own.thresholds, 1):
            finding = self._check(threshold) if (threshold.free, threshold.range) == (free, span) else None
            if finding and RESIDUAL not in finding.note and isinstance(finding.printed, float):
                lines[threshold.name or f"threshold {number}"] = finding.printed
        draw_thresholds(figure, self._result(free, span), lines)
