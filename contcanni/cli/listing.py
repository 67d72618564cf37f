"""The output of `contcanni models`."""

import inspect

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..expressions.expression import number_text
from ..model.display import equations_text
from ..model.model import Model
from ..papers import builders
from ..results.tables import text_width, wrapped


def _print_table(header: list[str], rows: list[list[str]]) -> None:
    table = Table(box=None, pad_edge=False)
    for name in header:
        table.add_column(name, no_wrap=name != header[-1])
    for row in rows:
        table.add_row(*map(Text, row))  # as Text, a user's words are never read as markup
    console = Console()
    console.width = console.width if console.is_terminal else 80
    console.print(table)


def list_models() -> None:
    rows = []
    for name, build in builders().items():
        model, sizes = build(), "".join(f"[:{size}=]" for size in inspect.signature(build).parameters)
        assert model.range is not None
        span = f"{model.free} {model.range[0]:g} to {model.range[1]:g}"
        rows.append([name + sizes, model.kind, span, model.description])
    _print_table(["name", "kind", "default range", "what"], rows)
    print("\nA family takes its size after a colon: leslie:n=4, niche-chains:stages=4,3.")


def show_model(model: Model) -> None:
    title = "\n".join(filter(None, (f"{model.name}: {model.description}".removesuffix(": "), model.citation)))
    for text in (title, equations_text(model)):
        print(*wrapped(text, text_width()), sep="\n", end="\n\n")
    values = {**model.parameters, **{state: model.start.get(state, "") for state in model.states}}
    texts = {name: value if isinstance(value, str) else number_text(value) for name, value in values.items()}
    rows = [[name, text, model.meanings.get(name, "")] for name, text in texts.items()]
    _print_table(["name", "value or start", "meaning"], rows)
