from qadstream.logs.parser import LogParser
from tests.harness import layout_of


def test_a_quote_that_never_closes_costs_only_its_row():
    parser = LogParser(layout_of(format="csv"), [])
    batches = [parser.parse('value,note\n1,"two\nlines"\n2,"oops\n3,c\n'), parser.parse("")]
    assert [value for batch in batches for value in batch.values] == [1, 3]
