"""Finding nodes by what a matrix calls them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from hubmodels.instances.table import fold, text


class Names:
    """One way to call the nodes. Letter case and accents are ignored where that leaves one node."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels
        self.exact = {label: i for i, label in enumerate(labels)}
        counts = Counter(folded := [fold(label) for label in labels])
        self._alike = {label: i for i, label in enumerate(folded) if counts[label] == 1}

    def find(self, cell: Any) -> int | None:
        """The position of the node that a cell names."""
        label = text(cell)
        return self.exact[label] if label in self.exact else self._alike.get(fold(label))

    def count(self, cells: Sequence[Any]) -> int:
        """How many different nodes these cells name."""
        return len(set(map(self.find, cells)) - {None})
