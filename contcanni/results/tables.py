"""Lines and tables as text of a given width, and as HTML."""

import html
import shutil
import textwrap
from collections.abc import Sequence

Table = Sequence[Sequence[str]]

_GAP, _NARROWEST = 2, 15  # a column of prose is not wrapped to less


def text_width() -> int:
    """That of the terminal, and 80 where there is none."""
    return max(shutil.get_terminal_size().columns, 3 * _NARROWEST)


def wrapped(text: str, width: int, indent: str = "    ") -> list[str]:
    """Only between words, and never within `x = 1`."""
    lines = []
    for line in text.replace(" = ", "\0=\0").split("\n"):
        lines += textwrap.wrap(
            line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        ) or [""]
    return [line.replace("\0", " ") for line in lines]


def _widths(rows: Table, width: int) -> list[int] | None:
    """None if the table is too wide even with its prose wrapped."""
    columns = list(zip(*rows))
    widths = [max(map(len, column)) for column in columns]
    least = [max(len(line) for cell in column for line in wrapped(cell, _NARROWEST, "")) for column in columns]
    while sum(widths) + _GAP * (len(widths) - 1) > width:
        if not (spare := [k for k in range(len(widths)) if widths[k] > least[k]]):
            return None
        widths[max(spare, key=widths.__getitem__)] -= 1
    return widths


def text_table(rows: Table, width: int, footnotes: Sequence[str] = ()) -> str:
    """If it is too wide, the columns named in `footnotes` go below each row, from the first on, as far as needed."""
    header, below = list(rows[0]), list[int]()
    for name in (name for name in footnotes if name in header):
        kept = [[cell for k, cell in enumerate(row) if k not in below] for row in rows]
        is_too_wide = sum(max(map(len, column)) + _GAP for column in zip(*kept)) - _GAP > width
        if is_too_wide and not (below and _widths(kept, width)):
            below.append(header.index(name))
    kept, lines = [[cell for k, cell in enumerate(row) if k not in below] for row in rows], []
    widths = _widths(kept, width) or [max(map(len, column)) for column in zip(*kept)]
    for number, (row, cells) in enumerate(zip(rows, kept)):
        parts = [wrapped(cell, text, "") for cell, text in zip(cells, widths)]
        for k in range(max(map(len, parts))):
            padded = ("".join(part[k : k + 1]).ljust(room) for part, room in zip(parts, widths))
            lines.append((" " * _GAP).join(padded).rstrip())
        notes = [row[k] if header[k] == "state" else f"{header[k]}: {row[k]}" for k in sorted(below) if row[k]]
        margin = " " * min(widths[0] + _GAP, 7)
        lines += wrapped(margin + "; ".join(notes), width, margin) if number and notes else []
    return "\n".join(lines)


def html_table(rows: Table) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in row) + "</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


def html_paragraph(text: str) -> str:
    return f'<p style="white-space:pre-wrap;margin:0.3em 0">{html.escape(text)}</p>'
