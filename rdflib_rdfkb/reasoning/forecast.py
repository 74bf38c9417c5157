"""Lower bounds on the size of a transitive closure, so that a hopeless one is never begun."""

import numpy as np

from rdflib_rdfkb.index.arrays import LOW, Ids


def least_pairs(links: Ids, symmetric: bool) -> int:
    """At least how many pairs of different nodes the links join, in O(n log n)."""
    nodes, ends = np.unique(np.concatenate([links >> 32, links & LOW]), return_inverse=True)
    starts, ends = np.split(ends, 2)
    if symmetric:
        sizes = np.bincount(_components(starts, ends, len(nodes)))
        return int(sizes @ (sizes - 1))
    in_degrees, out_degrees = (np.bincount(side, minlength=len(nodes)) for side in (ends, starts))
    through_one_node = int((in_degrees * (out_degrees - 1)).max())
    return max(through_one_node, _along_one_path(starts, ends, len(nodes)))


def _components(starts: Ids, ends: Ids, count: int) -> Ids:
    """The lowest node of each node's connected component."""
    roots = np.arange(count)
    while (roots[starts] != roots[ends]).any():
        one, other = roots[starts], roots[ends]
        np.minimum.at(roots, np.maximum(one, other), np.minimum(one, other))
        while (roots[roots] != roots).any():
            roots = roots[roots]
    return roots


def _along_one_path(starts: Ids, ends: Ids, count: int) -> int:
    """The steps from each node to a dead end, taking one link out of every node, in all."""
    ahead = np.arange(count)
    ahead[starts] = ends
    is_end = ahead == np.arange(count)
    steps = (~is_end).astype(np.int64)
    for _ in range(count.bit_length()):
        steps, ahead = steps + steps[ahead], ahead[ahead]
    return int(steps[is_end[ahead]].sum())  # a path that runs into a cycle is not counted
