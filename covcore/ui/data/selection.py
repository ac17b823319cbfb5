"""From a source to the rows that are analysed: transposing, columns, groups, a filter and logs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from covcore.data import roles
from covcore.data.observations import Observations, incomplete_rows, observe
from covcore.data.reshape import take_logs, transpose
from covcore.errors import CovcoreError
from covcore.ui.data.sources import NUMBERING
from covcore.ui.session import controls
from covcore.ui.session.compute import remembered
from covcore.ui.session.source import Source
from covcore.ui.session.state import record, visit

NO_GROUPS = ""


@dataclass(frozen=True, eq=False)
class Selection:
    source: Source
    columns: tuple[str, ...]
    groups: str = NO_GROUPS
    merge: bool = False
    exclude: tuple[str, ...] = ()
    logs: bool = False

    @cached_property
    def prepared(self) -> tuple[pd.DataFrame | None, list[str]]:
        """The frame before incomplete rows are dropped, and Python that goes from the source to `data`."""
        frame, code, groups, columns = self.source.frame, list(self.source.code), self.groups, list(self.columns)
        if frame is None:
            return None, [*code, f"data = cc.observe(summary.select({columns!r}))"]
        if self.merge:
            frame = frame.copy(deep=False)
            frame[groups] = roles.merge_lookalikes(frame[groups])
            code.append(f"frame[{groups!r}] = cc.merge_lookalikes(frame[{groups!r}])")
        if self.exclude:
            frame = frame[~frame[groups].astype(str).isin(self.exclude)]
            code.append(f"frame = frame[~frame[{groups!r}].astype(str).isin({list(self.exclude)!r})]")
        if self.logs:
            frame = take_logs(frame, columns)
            code.append(f"frame = cc.take_logs(frame, {columns!r})")
        return frame, [*code, f"data = cc.observe(frame[{columns!r}]{f', frame[{groups!r}]' * bool(groups)})"]

    @cached_property
    def data(self) -> Observations:
        if not self.columns:
            raise CovcoreError("No columns are chosen. Choose the measurements in the sidebar.")
        frame, summary = self.prepared[0], self.source.summary
        if frame is None:
            return observe(summary and summary.select(self.columns))
        return observe(frame[list(self.columns)], frame[self.groups] if self.groups else None)

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """The first incomplete rows, each with the reason."""
        frame = self.prepared[0]
        return pd.DataFrame() if frame is None else incomplete_rows(frame, list(self.columns), self.groups)

    @cached_property
    def lookalikes(self) -> list[str]:
        """A warning about group labels that differ only by case or spaces, unless they are merged."""
        frame = self.source.frame
        sets = (
            roles.lookalike_labels(frame[self.groups]) if frame is not None and self.groups and not self.merge else []
        )
        shown = "; ".join(" and ".join(f"“{label.replace(' ', '␣')}”" for label in each) for each in sets[:5])
        advice = "They count as different groups until you merge them in the sidebar."
        return [f"Some group labels differ only by case or spaces: {shown}. {advice}"] * bool(sets)

    @property
    def cautions(self) -> list[str]:
        return [*self.source.cautions, *self.lookalikes]

    @property
    def changes(self) -> list[str]:
        """What was done to the data, in words."""
        left_out = ", ".join(f"“{label}”" for label in self.exclude)
        return (
            ["The table is transposed."] * self.source.key.endswith(" transposed")
            + ["Group labels that differ only by case or spaces are merged."] * self.merge
            + [f"Left out: {left_out}."] * bool(left_out)
            + ["The values are natural logarithms."] * self.logs
        )


def choose(source: Source, *, need_groups: bool = False, reshaping: bool = False) -> Selection:
    """Draw the controls for columns and groups. Those for `reshaping` are read everywhere but drawn only on request."""
    extra: dict[str, Any] = {"bound": True, "hidden": not reshaping}
    if source.frame is not None and controls.flag("transpose", "Transpose", then=_forget_columns, **extra):
        source = remembered(("transposed", source.key), lambda: _transposed(source))
    order = (
        "The order matters for serial, circular and block structures. Remove a column and add it again to move it last."
    )
    columns = controls.several("columns", "Columns", source.numeric, source.columns, bound=True, help=order)
    groups, merge, exclude = NO_GROUPS, False, []
    if source.frame is not None and source.groupings:
        options = ({} if need_groups else {NO_GROUPS: "None"}) | {name: name for name in source.groupings}
        means = None if need_groups else "Each group gets its own mean, and all share one covariance matrix."
        groups = controls.choice("groups", "Groups", options, bound=True, help=means)
    if source.frame is not None and groups:
        column = source.frame[groups]
        if remembered(("lookalikes", source.key, groups), lambda: roles.lookalike_labels(column)):
            merge = controls.flag("merge", "Merge labels that look alike", bound=True)
        labels = remembered(("labels", source.key, groups, merge), lambda: _labels(column, merge))
        exclude = controls.several(
            "exclude",
            "Groups to leave out",
            labels,
            placeholder="None",
            bound=True,
            hidden=not (reshaping or need_groups or visit().values.get("exclude")),
        )
    logs = source.frame is not None and controls.flag("logs", "Take logs", **extra)
    chosen = (tuple(name for name in columns if name != groups), groups, merge, tuple(exclude), logs)
    return remembered(("selection", source.key, chosen), lambda: Selection(source, *chosen))


def use(selection: Selection) -> Observations:
    """The selected rows, noted as the page's data."""
    page, source = record(), selection.source
    page.uploaded |= source.name == "upload"
    page.data_title, page.credit = source.title, source.credit
    page.data, page.data_code = selection.data, selection.prepared[1]
    return selection.data


def _labels(column: "pd.Series[str]", merge: bool) -> list[str]:
    return sorted((roles.merge_lookalikes(column) if merge else column).dropna().astype(str).unique())


def _forget_columns(_: bool) -> None:
    controls.assign(columns=None, groups=None)


def _transposed(source: Source) -> Source:
    assert source.frame is not None
    frame = transpose(source.frame, source.columns)
    frame = frame.set_axis(range(1, len(frame) + 1))
    frame.attrs = source.frame.attrs
    code = (*source.code, f"frame = cc.transpose(frame, {list(source.columns)!r})", NUMBERING)
    return replace(
        source, key=f"{source.key} transposed", frame=frame, columns=tuple(frame.columns[1:]), code=code, groups=None
    )
