from hypothesis import given
from hypothesis import strategies as st

from qadstream.fleet.send_buffer import SendBuffer


def fill(backlog, partition):
    return 10 * sum(backlog.add(partition, 10) for _ in range(1000))


def test_while_no_broker_answers_the_whole_buffer_is_used():
    backlog = SendBuffer(800, 4)
    assert [fill(backlog, partition) for partition in range(4)] == [500, 100, 100, 100]


def test_stuck_partitions_leave_a_healthy_one_its_share_and_half_of_the_pool():
    now = 0
    backlog = SendBuffer(800, 4, lambda: now)
    for partition in (0, 1, 2, 2):
        backlog.add(partition, 10)
    now = 6
    backlog.remove(2, 10, delivered=True)
    backlog.review(4, all_are_down=False)
    assert backlog.stuck == {0, 1}
    assert [10 + fill(backlog, partition) for partition in (0, 1, 2)] == [300, 100, 300]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(1, 300), st.booleans()), max_size=80))
def test_it_equals_a_plain_count_of_what_waits(steps):
    backlog, waiting = SendBuffer(800, 4), {partition: [] for partition in range(4)}
    for partition, cost, is_delivery in steps:
        if is_delivery and waiting[partition]:
            backlog.remove(partition, waiting[partition].pop(0), delivered=True)
            continue
        totals = [sum(costs) + cost * (each == partition) for each, costs in waiting.items()]
        fits = sum(max(total - 100, 0) for total in totals) <= 400
        assert backlog.add(partition, cost) == fits
        waiting[partition] += [cost] * fits
        assert sum(map(sum, waiting.values())) <= 800
