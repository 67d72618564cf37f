"""What PyDSTool needs of the `parser` module that Python 3.10 removed: to read powers, and for `Diff`.

Parso still builds the concrete syntax tree of that grammar. PyDSTool turns the numbers in a tree into names at
once, so the trees here hold the names, and its table of names maps each to itself.
"""

import token
from typing import Any

_OPERATORS = {text: token.tok_name[number] for text, number in token.EXACT_TOKEN_TYPES.items()}
_LEAVES = {"name": "NAME", "keyword": "NAME", "number": "NUMBER", "string": "STRING"}


class OwnNames(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return name


class SyntaxTree:
    def __init__(self, text: str) -> None:
        import parso

        try:
            self._root = parso.load_grammar().parse(text.strip(), error_recovery=False, start_symbol="eval_input")
        except parso.ParserSyntaxError:
            raise SyntaxError(f"invalid syntax in {text!r}") from None

    def tolist(self) -> list[Any]:
        return _nested(self._root.children[0])


def _nested(node: Any) -> list[Any]:
    if hasattr(node, "children"):
        return [node.type, *map(_nested, node.children)]
    return [_LEAVES.get(node.type) or _OPERATORS[node.value], node.value]
