"""The clusters of the two-phase algorithm: merged at the root (its Section 5.1.1), and split below it (5.1.2)."""

from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from hubmodels.instances.arrays import Floats, Ints


class Cluster:
    """Some possible hub sites.

    Attributes
    ----------
    merged_from
        For a union of root clusters, the two parts that it was merged from.
    """

    def __init__(self, span: Floats, nodes: Ints, merged_from: "tuple[Cluster, Cluster] | None" = None) -> None:
        self.nodes = nodes
        self.merged_from = merged_from
        self._span = span

    @cached_property
    def halves(self) -> "tuple[Cluster, Cluster]":
        """The two parts that it was merged from, or else the nodes nearer to either end of its diameter."""
        if self.merged_from is not None:
            return self.merged_from
        span = self._span[np.ix_(self.nodes, self.nodes)]
        s, t = divmod(int((span - np.eye(len(span))).argmax()), len(span))  # two nodes, even if all coincide
        with_s = span[s] <= span[t]
        with_s[s], with_s[t] = True, False
        return Cluster(self._span, self.nodes[with_s]), Cluster(self._span, self.nodes[~with_s])


def merge_tree(span: Floats, nodes: Ints, roots: int) -> Cluster:
    """All `nodes` as one cluster, whose halves lead down to the paper's `roots` root clusters.

    Always merging the two clusters whose union has the least diameter is complete linkage. The paper stops at
    `roots` clusters and lists every way to share the hubs among them. Merging on to a single cluster lets the
    search reach those same scenarios from above, and discard most of them in groups.
    """
    clusters = [Cluster(span, nodes[[at]]) for at in range(len(nodes))]
    if len(nodes) > 1:
        merges = linkage(squareform(span[np.ix_(nodes, nodes)], checks=False), method="complete")
        for done, (a, b) in enumerate(merges[:, :2].astype(int)):
            parts = clusters[a], clusters[b]
            union = np.concatenate([part.nodes for part in parts])
            clusters.append(Cluster(span, union, parts if len(nodes) - done <= roots else None))
    return clusters[-1]
