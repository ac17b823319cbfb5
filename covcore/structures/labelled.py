"""A matrix of the user's that names its variables is matched to the data by those names."""

from collections.abc import Sequence

from covcore.numerics.checks import Array, Indices
from covcore.numerics.labels import Names, in_order


class Labelled:
    """A structure that remembers the names that its matrix came with."""

    _names: Names = None

    def _in_order(self, matrix: Array | Indices, columns: Sequence[str], what: str) -> Array:
        return in_order(matrix, self._names, columns, what)
