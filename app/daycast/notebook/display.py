"""How any result shows itself: as a pandas table, as text, and in Jupyter."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from daycast.errors import DaycastError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = dict[str, Any]
_DAYS = ("as_of", "date")


class Grid(NamedTuple):
    """Cells of text under their headers. The first `left` columns are words, and the rest figures."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1

    def text(self) -> str:
        """In columns of spaces."""
        lines = [self.headers, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        forms = [f"{'<' if k < self.left else '>'}{width}" for k, width in enumerate(widths)]
        return "\n".join("  ".join(map(format, line, forms)).rstrip() for line in lines)

    def html(self) -> str:
        """As a table, whose look is left to the notebook."""

        def line(cells: Sequence[str], tag: str) -> str:
            sides = ("left" if k < self.left else "right" for k in range(len(cells)))
            pairs = zip(sides, map(escape, cells), strict=True)
            return "<tr>" + "".join(f'<{tag} style="text-align:{at}">{cell}</{tag}>' for at, cell in pairs) + "</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        return f"<table><thead>{line(self.headers, 'th')}</thead><tbody>{body}</tbody></table>"


class Summary(str):
    """A heading, with sentences and tables under it. It is plain text that Jupyter shows as HTML."""

    _html: str

    @classmethod
    def of(cls, heading: str, *parts: str | Grid) -> Self:
        """Everything that is passed is text, and is escaped here."""
        summary = cls("\n\n".join([heading, *(part.text() if isinstance(part, Grid) else part for part in parts)]))
        blocks = (part.html() if isinstance(part, Grid) else f"<p>{escape(part)}</p>" for part in parts)
        # The classes keep MathJax from reading what lies between two dollar signs as mathematics.
        opening = f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(heading)}</strong></p>'
        summary._html = f"{opening}{''.join(blocks)}</div>"
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def figure(value: float | None, form: str = ",.2f") -> str:
    """A number in a table, with no sign on a zero that rounding made."""
    return "" if value is None or value != value else format(value, form.replace(",", "z,"))


def optional(module: str, extra: str) -> ModuleType:
    """A module that a plain install lacks."""
    try:
        return import_module(module)
    except ImportError:
        raise DaycastError(f"this needs {module.partition('.')[0]}: pip install 'daycast[{extra}]'") from None


def frame(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> Any:
    """A pandas table that has its columns even without rows, and whose days are timestamps."""
    table = optional("pandas", "pandas").DataFrame(list(rows), columns=list(columns))
    return table.astype({name: "datetime64[s]" for name in _DAYS if name in columns})


class Result:
    """What every result offers. Jupyter shows its summary."""

    def to_frame(self) -> Any:
        """Its rows as a pandas table."""
        raise NotImplementedError

    def summary(self) -> Summary:
        """What it says, in a few lines."""
        raise NotImplementedError

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw it on these matplotlib axes, or on those of a new figure, and return them."""
        pyplot = optional("matplotlib.pyplot", "plot")
        if not (ax is None or isinstance(ax, pyplot.Axes)):
            raise DaycastError("ax: expected the axes of a matplotlib figure")
        if not self:
            raise DaycastError("there is nothing to plot: the result has no rows")
        axes = ax or pyplot.figure(figsize=(8, 4), layout="constrained").add_subplot()
        self._draw(axes)
        return axes

    def _draw(self, axes: "Axes") -> None:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class Rows(Result, list[Row]):
    """A result that is a plain list of dictionaries, each with the keys `columns`."""

    columns: Sequence[str]

    def to_frame(self) -> Any:
        return frame(self, self.columns)
