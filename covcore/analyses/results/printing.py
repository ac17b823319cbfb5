"""How a result prints, in a terminal or a notebook."""

import html
from collections.abc import Mapping

import pandas as pd


class Printable:
    """Prints as a heading, a table and notes, in a terminal or a notebook."""

    def display_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def heading(self) -> str:
        raise NotImplementedError

    @property
    def remarks(self) -> tuple[str, ...]:
        return ()

    def __repr__(self) -> str:
        return "\n".join([self.heading, self.display_frame().to_string(), *self.remarks])

    def _repr_html_(self) -> str:
        heading, *remarks = (f"<p>{html.escape(text)}</p>" for text in (self.heading, *self.remarks))
        # The class keeps a notebook from reading users' dollar signs as mathematics.
        body = heading + self.display_frame().to_html(border=0) + "".join(remarks)
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class Skipping(Printable):
    """A result that may lack some statistics. Its remarks are its notes, then the reason for each one missing."""

    notes: tuple[str, ...]
    skipped: Mapping[str, str]

    @property
    def remarks(self) -> tuple[str, ...]:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            by_reason.setdefault(reason, []).append(name)
        return (*self.notes, *(f"{', '.join(names)} skipped: {reason}" for reason, names in by_reason.items()))
