from qadstream.inputs.samples.rejections import Reason
from tests.harness import parse_log


def test_a_bad_line_costs_no_other():
    lines = ['{"value":1}', "{", '{"value":"x"}', '{"value":NaN}', '{"value":2,"a":"\\ud800"}', "[" * 9999]
    batch = parse_log("\n".join([*lines, '{"other":1}', '{"value":3}']), ["a"], format="json")
    assert batch.values.tolist() == [1, 3]
    counts = {reason: each.count for reason, each in batch.rejections.items()}
    assert counts == {Reason.MALFORMED: 2, Reason.BAD_VALUE: 2, Reason.NOT_UTF8: 1, Reason.NO_MATCH: 1}
