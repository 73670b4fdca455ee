import csv

import pytest

from qadstream.inputs.logs.parser import LogParser
from tests.harness import layout_of, parse_log


def test_a_quote_that_never_closes_costs_only_its_row():
    parser = LogParser(layout_of(format="csv"), [])
    batches = [parser.parse('value,note\n1,"two\nlines"\n2,"oops\n3,c\n'), parser.parse("")]
    assert [value for batch in batches for value in batch.values] == [1, 3]


@pytest.mark.parametrize("cell", ["{0}{0}", '"{0}{0}"', '"{0}\n7,a\n{0}"'])
def test_a_cell_that_is_too_long_is_called_so_and_costs_only_its_row(cell):
    long = cell.format("x" * (csv.field_size_limit() // 2 + 1))
    batch = parse_log(f"value,note\n1,a\n2,{long}\n3,c", format="csv")
    ((reason, lost),) = batch.rejections.items()
    assert (batch.values.tolist(), reason, lost.count) == ([1, 3], "line_limit", 1)
    assert lost.why.startswith("a cell is longer than")
