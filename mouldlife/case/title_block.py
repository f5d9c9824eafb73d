"""Who a report is for, and who answers for it."""

import datetime
from typing import Annotated

from pydantic import BeforeValidator, Field

from mouldlife.inputs.schema import Table


def _as_text(value: object) -> object:
    """Return a TOML date or a whole number, such as a drawing's, as text."""
    return str(value) if isinstance(value, datetime.date) or type(value) is int else value


_Entry = Annotated[str, Field(max_length=120), BeforeValidator(_as_text)]


class TitleBlock(Table):
    """The title block on the report's first page. It changes no number, so `mouldlife life --set` can fill it in."""

    date: _Entry = ""
    """By default, the day on which the report is written."""
    drawing: _Entry = ""
    """The number of the mould's drawing, with its revision."""
    customer: _Entry = ""
    """For whom the mould is assessed."""
    author: _Entry = ""
    """Who made the assessment."""
    checker: _Entry = ""
    """Who checked it."""
