import re

from hypothesis import given
from hypothesis import strategies as st

from qadstream.inputs.logs.lines import LineBuffer
from tests.harness import ROOT


@given(st.lists(st.text("ab\n", max_size=12).map(str.encode), max_size=12))
def test_a_stream_gives_the_same_lines_however_it_is_cut(pieces):
    buffer = LineBuffer(longest=4)
    fed = [buffer.feed(piece) for piece in pieces]
    lines = b"".join(pieces).splitlines()
    kept = (b"".join(whole for whole, _ in fed) + buffer.finish()).splitlines()
    assert kept == [line for line in lines if len(line) <= 4]
    assert sum(dropped for _, dropped in fed) == len(lines) - len(kept)


def test_no_pattern_repeats_a_group_possessively():
    """Python before 3.11.5, such as Debian 12's, matches (...)*+ wrongly. It gets (?>(...)*) right."""
    sources = {path.name: path.read_text() for path in ROOT.glob("qadstream/**/*.py")}
    possessive = re.compile(r"(?<![\\(])\)(?:[*+?]|\{[0-9,]+\})\+")
    assert [name for name, text in sources.items() if possessive.search(text)] == []
