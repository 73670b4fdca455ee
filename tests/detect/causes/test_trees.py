"""The join in NumPy against a plain one that walks each trace a moment at a time."""

from random import Random

import numpy as np
import pytest

from qadstream.base.steps import finish
from qadstream.detect.causes.sample import SPAN
from qadstream.detect.causes.trees import DEEPEST, OVERHANG, OVERHANG_PART, join
from qadstream.inputs.protocols.otlp_attributes import SPAN_KINDS
from qadstream.inputs.samples.spans import Site

SITES = [Site(service, "op", kind) for service in "aab" for kind in (*SPAN_KINDS, "internal", "client")]


def records_of(rows):
    records = np.zeros(len(rows), SPAN)
    for name, column in zip(("id", "parent", "end", "length", "site"), zip(*rows, strict=True), strict=True):
        records[name] = column
    return records


def plain_times(rows, top):
    """Returns the own time of a span and of each descendant, and how much of it the span waits for."""
    _, _, end, length, site = rows[top]
    children = [each for each in rows if rows[each][1] == top]
    awaited, remote, local, wrappers = dict.fromkeys(children, 0.0), [], [], []
    for child in children:
        _, _, its_end, its_length, its_site = rows[child]
        kind = SITES[its_site].kind
        if kind == "consumer" or SITES[site].kind == "producer":
            continue
        if kind == "server" or SITES[its_site].service != SITES[site].service:
            remote.append(child)
        elif its_end - end <= OVERHANG + OVERHANG_PART * its_length:
            is_leaf = all(each[1] != child for each in rows.values())
            (wrappers if is_leaf and kind != "client" else local).append(child)
    for moment in np.arange(end - length, end) + 0.5:
        running = [each for each in local + wrappers if 0 < rows[each][2] - moment < rows[each][3]]
        if firm := [each for each in running if each in local]:
            awaited[max(firm, key=lambda each: rows[each][2])] += 1
        elif running:
            for each in wrappers:
                awaited[each] += rows[each][3] / sum(rows[x][3] for x in wrappers)
    room, wanted = length - sum(awaited.values()), sum(rows[each][3] for each in remote)
    awaited |= {each: rows[each][3] * min(room / wanted, 1) for each in remote}
    times = {top: (length - sum(awaited.values()),) * 2}
    for child in children:
        below, part = plain_times(rows, child), awaited[child] / rows[child][3]
        times |= {each: (own, part * waited) for each, (own, waited) in below.items()}
        times |= {child: (awaited[child],) * 2} if child in wrappers else {}
    return times


@pytest.mark.parametrize("seed", range(40))
def test_it_equals_the_plain_join_and_a_root_waits_for_exactly_its_length(seed):
    random = Random(seed)
    ids, ends, rows = random.sample(range(1, 10**9), 60), random.sample(range(100, 160), 60), {}
    for at, (own, end) in enumerate(zip(ids, ends, strict=True)):
        parent = random.choice([0, -7, *ids[:at], *ids[: at // 4] * 4])
        rows[own] = own, parent, end, random.randint(1, 70), random.randrange(len(SITES))
    twice = [*rows.values(), *random.sample(list(rows.values()), 10)]
    trees = finish(join(records_of(random.sample(twice, len(twice))), SITES))
    assert len(trees.records) == len(rows)
    for root in (trees.parent < 0).nonzero()[0]:
        spans, _ = trees.below(np.array([root]))
        waited = trees.own[spans] * np.exp(trees.log_weight[spans])
        plain = plain_times(rows, trees.records["id"][root])
        expected = [plain.pop(each) for each in trees.records["id"][spans]]
        assert not plain
        assert np.column_stack((trees.own[spans], waited)) == pytest.approx(np.array(expected), abs=1e-6)
        assert waited.sum() == pytest.approx(trees.records["length"][root])


def test_circles_and_what_is_too_deep_are_left_out():
    circles = [(-1, -2, 1, 1, 0), (-2, -1, 1, 1, 0), (-3, -3, 1, 1, 0)]
    chain = [(at + 1, at, 1, 1, 0) for at in range(5 * DEEPEST)]
    assert finish(join(records_of(circles + chain), SITES)).depth.tolist() == list(range(DEEPEST))
    assert len(finish(join(records_of(circles), SITES)).records) == 0
