"""The sentences of the Data page."""

from covcore.data.observations import Observations


def data_in_use(title: str, data: Observations) -> tuple[str, str]:
    groups = f" in {len(data.sizes)} groups" * (len(data.sizes) > 1)
    dropped = f", after dropping {data.dropped:,} incomplete row{'s' * (data.dropped > 1)}" * bool(data.dropped)
    rows = f"{data.n:,} rows" if data.rows is not None else f"a covariance matrix from {data.n:,} rows"
    return f"{title}:", f"the analysis uses {rows} of {data.p} variable{'s' * (data.p > 1)}{groups}{dropped}."
