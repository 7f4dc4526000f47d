"""Listings and tables, as Markdown, which both the site and a live notebook render."""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

SHOWN_TYPE = "application/vnd.mcbook.shown+json"


@dataclass(frozen=True, repr=False)
class Rendered:
    """Output that is Markdown in a notebook and plain text anywhere else."""

    markdown: str
    text: str

    def __repr__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str:
        return self.markdown


def show(*objects: Any) -> None:
    r"""Display the source of functions or classes, with each docstring cut to its first line.

    Examples
    --------
    >>> from mcbook.literate import book_seed
    >>> show(book_seed)  # doctest: +ELLIPSIS
    def book_seed() -> int:
    ...
        return int(text)
    """
    source = "\n\n\n".join(map(_listing, objects))
    ipython = sys.modules.get("IPython")
    if ipython is None or ipython.get_ipython() is None:
        print(source)
        return
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", source))])
    bundle = {
        "text/markdown": f"{fence}python\n{source}\n{fence}",
        "text/plain": source,
        SHOWN_TYPE: {"names": [f"{item.__module__}.{item.__qualname__}" for item in objects]},
    }
    ipython.display.display(bundle, raw=True)


def table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], formats: Sequence[str] | None = None
) -> Rendered:
    """Make a table. End a cell with it, or pass it to ``display``.

    Parameters
    ----------
    headers : sequence of str
        The titles of the columns.
    rows : iterable of sequences
        Text stays text, except for mathematics between dollar signs.
    formats : sequence of str, optional
        One format specification a column, for the numbers in it. By default integers are printed
        in full and other numbers to four digits.

    Examples
    --------
    >>> table(["law", "draws", "coverage"], [("normal", 12000, 0.9512)], ["", "", ".1%"])
    law     draws   coverage
    normal  12,000  95.1%
    """
    rows, formats = list(rows), formats or [""] * len(headers)
    for row in [formats, *rows]:
        if len(row) != len(headers):
            raise ValueError(f"expected {len(headers)} entries, one a column; got {row!r}")
    cells = [list(headers), *([*map(format_cell, row, formats)] for row in rows)]
    numeric = [any(not isinstance(row[i], str) for row in rows) for i in range(len(headers))]
    marked = [[*map(escape, row)] for row in cells]
    marked.insert(1, ["--:" if right else ":--" for right in numeric])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return Rendered(
        markdown="\n".join(f"| {' | '.join(row)} |" for row in marked),
        text="\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells),
    )


def format_cell(value: Any, spec: str = "") -> str:
    """Write one entry of a table."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format(value, spec or ("," if isinstance(value, int) else ".4g"))
    return str(value)


def escape(text: str) -> str:
    """Keep `text` from being read as HTML or Markdown, leaving ``$...$`` as mathematics."""
    pieces = re.split(r"(\$[^$\s](?:[^$]*[^$\s\\])?\$)", " ".join(text.split()))
    in_maths = str.maketrans({"<": r"\lt ", ">": r"\gt ", "|": r"\vert ", "`": "'"})
    in_text = str.maketrans({c: f"&#{ord(c)};" for c in "&<>|*_`[]{}\\~$"})
    return "".join(
        piece.translate(in_maths).replace(" $", "{}$") if i % 2 else piece.translate(in_text)
        for i, piece in enumerate(pieces)
    )


def _listing(item: Any) -> str:
    source = textwrap.dedent(inspect.getsource(item))
    lines = source.splitlines()
    documented = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node)
    ]
    for node in sorted(documented, key=lambda node: -node.lineno):
        text, summary = node.body[0], (ast.get_docstring(node) or "").splitlines()[0]
        if text.end_lineno != text.lineno:
            lines[text.lineno - 1 : text.end_lineno] = [f'{" " * text.col_offset}"""{summary}"""']
    return "\n".join(lines)
