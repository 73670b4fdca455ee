from hypothesis import given
from hypothesis import strategies as st

from qadstream.logs.lines import LineBuffer


@given(st.lists(st.text("ab\n", max_size=12).map(str.encode), max_size=12))
def test_a_stream_gives_the_same_lines_however_it_is_cut(pieces):
    buffer = LineBuffer(longest=4)
    fed = [buffer.feed(piece) for piece in pieces]
    lines = b"".join(pieces).splitlines()
    kept = (b"".join(whole for whole, _ in fed) + buffer.finish()).splitlines()
    assert kept == [line for line in lines if len(line) <= 4]
    assert sum(dropped for _, dropped in fed) == len(lines) - len(kept)
