"""A model as its reader sees it: plain text, or typeset."""

from collections import defaultdict
from functools import partial

from ..expressions import typesetting
from ..expressions.expression import Node, number_text
from ..expressions.parser import parse
from .as_written import as_written
from .fields import ModelFields

_MOST_LINES, _LONGEST = 40, 4000  # of what is typeset, and its letters
_VALUES_A_LINE = 6
_NEW_LINE = r" \\[3pt] "


def equations_text(model: ModelFields) -> str:
    arrow = " -> " if model.kind == "map" else "' = "
    entries = defaultdict(dict, as_written(model))
    lines = [f"{name}{arrow}{text}" for name, text in entries["equations"].items()]
    lines += [f"0 = {text}  (for {name})" for name, text in entries["constraints"].items()]
    lines += [f"{name} = {text}" for name, text in entries["definitions"].items()]
    for event in entries["events"]:
        when = f"at t = {event['at']}" + (f" and then every {event['every']}" if event.get("every") else "")
        lines += [f"{when}: {name} -> {text}" for name, text in event["set"].items()]
    for name, period in entries["angles"].items():
        lines.append(f"{name} modulo {period if isinstance(period, str) else format(period, '.6g')}")
    return "\n".join(lines + ([f"forcing period {entries['forcing_period']}"] if model.forcing_period else []))


def model_text(model: ModelFields) -> str:
    entries = {**model.sizes, **as_written(model).get("parameters", {})}
    values = (f"{k} = {number_text(v) if isinstance(v, float) else v}" for k, v in entries.items())
    return f"{equations_text(model)}\n{', '.join(values)}".rstrip()


def typeset(model: ModelFields, node: Node) -> str:
    """Only names, numbers and checked symbols go in, so nothing can be markup."""
    return typesetting.latex(typesetting.told_apart(node, model.structure.names, model.symbols))


def model_latex(model: ModelFields) -> str:
    latex = partial(typeset, model)
    left = "{} &\\mapsto " if model.kind == "map" else "\\frac{{d{}}}{{dt}} &= "
    lines = [left.format(latex(name)) + latex(parse(text)) for name, text in model.equations.items()]
    lines += [f"0 &= {latex(parse(text))}" for text in model.constraints.values()]
    lines += [f"{latex(name)} &= {latex(parse(text))}" for name, text in model.definitions.items()]
    for event in model.events:
        when = latex(parse(event.at)) + (rf" \pmod{{{latex(parse(event.every))}}}" if event.every else "")
        lines += [rf"{latex(name)} &\mapsto {latex(node)}, \quad t = {when}" for name, node in event.formulas.items()]
    values = [
        f"{latex(name)} = {latex(parse(value) if isinstance(value, str) else float(f'{value:.6g}'))}"
        for name, value in model.parameters.items()
    ]
    lines += ["&" + r",\quad ".join(values[k : k + _VALUES_A_LINE]) for k in range(0, len(values), _VALUES_A_LINE)]
    return r"\begin{aligned}" + _NEW_LINE.join(lines) + r"\end{aligned}"


def shown_latex(model: ModelFields) -> str | None:
    """For a notebook. None for a model that is better read as text."""
    if model.events or model.written:
        return None
    if len(model.structure.names) > 3 * _MOST_LINES or len(equations_text(model)) > _LONGEST:
        return None
    return f"$${text}$$" if (text := model_latex(model)).count(_NEW_LINE) < _MOST_LINES else None
