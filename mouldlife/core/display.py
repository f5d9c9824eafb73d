"""How a result shows itself at Python's prompt and in a notebook, and as a pandas table."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

from mouldlife.core.errors import MouldlifeError
from mouldlife.core.notices import Notice

_LONGEST = 100  # characters of one entry at the prompt


class Summarised:
    """Gives a class a short `repr` and a notebook display, from its `_summary`. A dataclass needs `repr=False`."""

    def _summary(self) -> dict[str, str]:
        """Return the few entries that say most about it, by name."""
        raise NotImplementedError

    def __repr__(self) -> str:
        entries = (f"{name}: {_shortened(text)}" for name, text in self._summary().items())
        return f"<{type(self).__name__} {'; '.join(entries)}>"

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = (cell("th", html.escape(name)) + cell("td", html.escape(text)) for name, text in self._summary().items())
        return f"<table><caption>{type(self).__name__}</caption>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def in_pours(life: float) -> str:
    """Return a life in words."""
    return f"{life:.{0 if life >= 9.95 else 1}f} pours" if math.isfinite(life) else "unbounded"


def notice_codes(notices: Sequence[Notice]) -> dict[str, str]:
    """Return the entries of a summary for these notices: the codes of the warnings, and the number of notes."""
    actions = [notice.code for notice in notices if notice.needs_action]
    return {"warnings": ", ".join(actions) or "none", "notes": str(len(notices) - len(actions))}


def dataframe(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    """Return a pandas DataFrame, or raise a MouldlifeError if pandas is not installed."""
    try:
        import pandas
    except ImportError:
        raise MouldlifeError("to_dataframe needs pandas, which is optional. Install it: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=list(columns))
