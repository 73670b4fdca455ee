from qadstream.fleet.stalls import StallTimer
from qadstream.fleet.status import FleetStatus


def test_a_client_that_is_asked_rarely_is_not_stuck_at_first_sight():
    status, now = FleetStatus(), 0
    status.broker_problem = None
    stall_timer, answers = StallTimer(status, lambda: now), []
    for now, stuck in ((0, False), (100, True), (120, True), (131, True)):  # noqa: B007
        answers.append(stall_timer.ran_out(stuck))
    assert answers == [False, False, False, True]
