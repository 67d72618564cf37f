"""Small pieces of HTML. What they are given is markup already, except where they escape it."""

import re
from collections.abc import Sequence
from html import escape


def anchor(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)


def badge(verdict: str, text: str | None = None) -> str:
    return f'<span class="verdict {verdict}">{escape(text or verdict)}</span>'


def paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{escape(text)}</p>' if text else ""


def folded(summary: str, body: str, attributes: str = "") -> str:
    return f"<details{attributes}><summary>{summary}</summary>{body}</details>"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Of text, which is escaped."""

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f'<div class="scroll"><table><thead>{row(header, "th")}</thead><tbody>{body}</tbody></table></div>'


def definitions(entries: Sequence[tuple[str, str]]) -> str:
    """Of text, which is escaped. Entries with no value are left out."""
    items = "".join(f"<dt>{escape(key)}</dt><dd>{escape(value)}</dd>" for key, value in entries if value)
    return f"<dl>{items}</dl>"
