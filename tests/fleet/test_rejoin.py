from qadstream.fleet.membership import Assignment
from qadstream.fleet.stalls import RejoinPolicy
from qadstream.fleet.status import FleetStatus

READING = Assignment({0}, set(), has_joined=True)
EMPTY = Assignment(set(), set(), has_joined=True)
UNANSWERED = Assignment(set(), set(), has_joined=False)


def rejoins_at(*stretches, brokers_answer=True, can_read=True):
    """Each stretch is a count of seconds, and what a poll gives in each of them."""
    polls, now = [assignment for seconds, assignment in stretches for _ in range(seconds)], 0
    policy = RejoinPolicy(FleetStatus(broker_problem=None if brokers_answer else "down"), lambda: now)
    times = []
    for now, assignment in enumerate(polls):
        if policy.is_due(assignment, is_reading=can_read and bool(assignment.held)):
            times.append(now)
    return times


def test_a_spare_rejoins_once_and_then_idles():
    assert rejoins_at((300, EMPTY)) == [31]


def test_a_spare_that_has_worked_since_rejoins_once_more():
    assert rejoins_at((100, EMPTY), (100, READING), (100, EMPTY)) == [31, 231]


def test_a_worker_that_cannot_join_or_cannot_read_keeps_trying():
    assert rejoins_at((100, UNANSWERED)) == rejoins_at((100, READING), can_read=False) == [31, 63, 95]


def test_nobody_rejoins_while_the_brokers_are_down():
    assert rejoins_at((100, UNANSWERED), brokers_answer=False) == []


def test_the_loss_of_partitions_is_no_reason_to_rejoin():
    assert rejoins_at((1, READING._replace(lost={1})), (1, UNANSWERED._replace(lost={0}))) == []


def test_a_group_that_never_answers_is_a_problem():
    policy = RejoinPolicy(status := FleetStatus(broker_problem=None), iter([0, 0, 31]).__next__)
    assert (policy.is_due(UNANSWERED, is_reading=False), status.problem) == (False, None)
    assert policy.is_due(UNANSWERED, is_reading=False)
    assert "cannot join the consumer group" in status.problem
