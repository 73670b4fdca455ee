"""Joins spans into trees, and works out each one's own time and how much of that its ancestors wait for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qadstream.base.steps import Steps
from qadstream.columns import Floats, Indices, Mask, spans
from qadstream.inputs.samples.spans import Site

DEEPEST = 200
# A child that ends this much after its parent, plus this part of its own length, ran in the background.
OVERHANG, OVERHANG_PART = 1e-3, 0.1
_NO_WEIGHT = 1e-12  # Weights are kept as logarithms, which 0 has not.


class Trees(NamedTuple):
    """Each span stands before its descendants, and they stand together. Times are in seconds."""

    records: np.ndarray
    parent: Indices
    """This is -1 for a root, and for a span whose parent is not here."""
    root: Indices
    size: Indices
    """It counts the span and its descendants."""
    depth: Indices
    hops: Indices
    """So many calls between processes lead from the root to the span."""
    callee: Indices
    """This is the child that answers a call, or -1. The own time of a call is that between the two."""
    own: Floats
    log_weight: Floats
    """An ancestor waits for exp(this, less the ancestor's) of the span's own time."""

    def below(self, tops: Indices) -> tuple[Indices, Indices]:
        """Returns some spans with all their descendants, and for each the index of its one in `tops`."""
        return spans(tops, self.size[tops]), np.arange(len(tops)).repeat(self.size[tops])


def join(records: np.ndarray, sites: Sequence[Site]) -> Steps[Trees]:
    """A span that came twice counts once. One in a circle of parents, or too deep, is left out."""
    ids, firsts = np.unique(records["id"], return_index=True)
    records = records.take(firsts)
    yield 0
    parent = ids.searchsorted(records["parent"]).clip(max=len(ids) - 1)
    parent[ids[parent] != records["parent"]] = -1
    yield 0
    levels = yield from _levels(parent)
    size, place = np.ones_like(parent), np.full_like(parent, -1)
    for level in reversed(levels[1:]):
        np.add.at(size, parent[level], size[level])
    for level in levels:
        before = size[level].cumsum() - size[level]
        eldest = np.maximum.accumulate(np.where(np.diff(parent[level], prepend=-2), before, 0))
        place[level] = np.where(parent[level] < 0, 0, place[parent[level]] + 1) + before - eldest
    order = np.empty(np.count_nonzero(place >= 0), np.intp)
    order[place[place >= 0]] = (place >= 0).nonzero()[0]
    records, size, parent = records.take(order), size[order], np.where(parent < 0, -1, place[parent])[order]
    yield 0

    own, weight, is_remote, callee = _own_times(records, sites, parent, size == 1)
    yield 0
    root, depth = np.arange(len(order)), np.zeros_like(parent)
    hops, log_weight = is_remote.astype(np.intp), np.log(weight.clip(_NO_WEIGHT))
    for level in (place[each] for each in levels[1:]):
        above = parent[level]
        root[level], depth[level] = root[above], depth[above] + 1
        hops[level] += hops[above]
        log_weight[level] += log_weight[above]
    return Trees(records, parent, root, size, depth, hops, callee, own, log_weight)


def _levels(parent: Indices) -> Steps[list[Indices]]:
    """Returns the spans at each depth, with siblings together."""
    by_parent, counts = parent.argsort(kind="stable"), np.bincount(parent + 1, minlength=len(parent) + 1)
    starts, levels = counts.cumsum() - counts, [by_parent[: counts[0]]]
    yield 0
    while len(levels) < DEEPEST and len(below := spans(starts[levels[-1] + 1], counts[levels[-1] + 1])):
        levels.append(by_parent[below])
    return levels


def _own_times(
    records: np.ndarray, sites: Sequence[Site], parent: Indices, is_leaf: Mask
) -> tuple[Floats, Floats, Mask, Indices]:
    """Returns own times, the part of each span that its parent waits for, which are remote, and callees."""
    site: Indices = records["site"].astype(np.intp)

    def is_of_kind(*kinds: str) -> Mask:
        return np.array([each.kind in kinds for each in sites], np.bool_).take(site)

    def by_parent(which: Mask, values: Floats) -> Floats:
        return np.bincount(parent[which], values[which], len(parent)).astype(np.float64)

    codes: dict[str, int] = {}
    service = np.array([codes.setdefault(each.service, len(codes)) for each in sites])[site]
    length, has_parent = records["length"].astype(np.float64), parent >= 0
    is_queued = is_of_kind("consumer") | is_of_kind("producer")[parent]
    is_remote = has_parent & ((service != service[parent]) | is_of_kind("server", "consumer"))
    overhang = records["end"] - records["end"][parent]
    is_local = has_parent & ~(is_remote | is_queued) & (overhang <= OVERHANG + OVERHANG_PART * length)

    # A span may only wrap a sibling that should have been its child, so it gets what no such sibling covers.
    may_wrap = is_local & is_leaf & ~is_of_kind("client")
    awaited = _critical_parts(is_local & ~may_wrap, parent, length, overhang)
    covered = by_parent(is_local, _critical_parts(is_local, parent, length, overhang))
    left = covered - by_parent(is_local, awaited)
    awaited += may_wrap * length * _ratio(left, by_parent(may_wrap, length))[parent]
    # Clocks differ between processes, so only the lengths of remote children count.
    is_answer = is_remote & ~is_queued
    awaited += is_answer * length * _ratio(length - covered, by_parent(is_answer, length))[parent]

    own = np.where(may_wrap, awaited, length - by_parent(has_parent, awaited)).clip(0)
    weight = np.where(has_parent & ~may_wrap, _ratio(awaited, length), 1)
    callee = np.full_like(parent, -1)
    np.maximum.at(callee, parent[is_answer], is_answer.nonzero()[0])
    has_one_child = np.bincount(parent[has_parent], minlength=len(parent)) == 1
    callee[~(is_of_kind("client") | (is_of_kind("internal", "unspecified") & has_one_child))] = -1
    return own, weight, is_remote, callee


def _critical_parts(which: Mask, parent: Indices, length: Floats, overhang: Floats) -> Floats:
    """Gives each moment of a parent to the one that ends last among its children that run then."""
    (children,), parts = which.nonzero(), np.zeros(len(parent))
    children = children[np.lexsort((-overhang[children], parent[children]))]
    whole = length[parent[children]]
    # From here on times are parts of the parent's length, and run back from its end.
    near, far = _ratio(-overhang[children], whole), _ratio(length[children] - overhang[children], whole)
    offset = 2.0 * parent[children]  # With this, one running maximum starts afresh at each parent.
    taken = np.maximum.accumulate(np.concatenate(([0], far + offset)))[:-1] - offset
    parts[children] = (far - np.maximum(near, taken)).clip(0) * whole
    return parts


def _ratio(part: Floats, whole: Floats) -> Floats:
    ratio: Floats = (part / np.maximum(whole, 1e-12)).clip(0, 1)
    return ratio
