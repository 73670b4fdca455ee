import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.logs.times import parse_time
from qadstream.inputs.samples.rejections import RejectedError
from tests.harness import layout_of


@pytest.mark.parametrize(
    "text",
    [
        "1771070400",
        "1771070400000",
        "1771070400000000000",
        "2026-02-14T12:00:00Z",
        "2026-02-14 13:00:00.000+01:00",
        "2026/02/14 12:00",
        "14/Feb/2026:07:00:00 -0500",
        "Sat, 14 Feb 2026 12:00:00 GMT",
        "February 14, 2026 12:00 PM",
        "14.02.2026 12:00:00,0",
        "2/14/26 12:00",
    ],
)
def test_every_spelling_of_a_time_is_the_same_time(text):
    assert parse_time(text) == 1771070400


def test_an_ambiguous_date_is_refused():
    with pytest.raises(RejectedError, match="day-first"):
        parse_time("03/04/2026 10:00")


@given(
    st.sampled_from(["s", "ms"]),
    st.lists(st.from_regex(r"[0-9]{1,11}(\.[0-9]{0,6})?", fullmatch=True), min_size=1),
)
def test_a_column_of_counts_gives_the_times_that_each_cell_does(unit, cells):
    parser = LogParser(layout_of(format="csv", time_format=unit), [])
    batch = parser.parse("time,value\n" + "".join(f"{cell},1\n" for cell in cells), "required")
    assert batch.times.tolist() == [parse_time(cell, unit) for cell in cells]


@pytest.mark.parametrize("step", [7, 600, 2400])
@pytest.mark.parametrize("at_once", [1, 10_000])
def test_the_order_of_lines_tells_apart_the_hour_that_repeats(zone, step, at_once):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    change = 1792890000
    times = [at - 3 * (at % 2) for at in range(change - 3000, change + 5000, step)]
    lines = [time.strftime("%Y-%m-%d %H:%M:%S,1\n", time.localtime(at)) for at in times]
    parser = LogParser(layout_of(format="csv", columns=["time", "value"]), (), zone=None)
    chunks = ("".join(lines[at : at + at_once]) for at in range(0, len(lines), at_once))
    assert [at for chunk in chunks for at in parser.parse(chunk, "required").times.tolist()] == times
