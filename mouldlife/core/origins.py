"""Where in a user's table each quantity of a result came from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """The column that gave one quantity. `column` counts from 1, and is 0 for a value in the title block.

    `reading` says in words how it was read: its unit, or for a time its base.
    """

    quantity: str
    file: str
    column: int
    heading: str
    reading: str

    @property
    def place(self) -> str:
        """The column's number and heading, in words."""
        return f"column {self.column}, '{self.heading}'" if self.column else f"the title's '{self.heading}'"

    def __str__(self) -> str:
        return f"{self.quantity}: {self.place}; {self.reading}"
