import re
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qadstream.columns import cells
from qadstream.inputs.logs.formats.nginx import Nginx
from qadstream.inputs.logs.formats.patterns import PatternSplitter
from qadstream.inputs.samples.rejections import Rejections
from tests.harness import layout_of, parse_log


@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize(
    ("cell", "values"),
    [("-", []), ("-, -", []), ("0.004, 0.010 : 0.2", [0.214]), ("0.1, 0.2", [0.3]), ("-, 0.3", [0.3])],
)
def test_upstream_times_are_summed_and_a_dash_is_no_sample(quote, cell, values):
    log_format = f"$status {quote}$upstream_response_time{quote} $host"
    batch = parse_log(f"200 {quote}{cell}{quote} a.example", format="nginx", log_format=log_format)
    assert (batch.values.tolist(), batch.rejections) == (values, {})


def test_a_log_format_without_a_time_names_the_variable_to_add():
    with pytest.raises(ValueError, match=r"add \$request_time"):
        layout_of(format="nginx", log_format='$remote_addr "$request" $status')


FIELD = st.text('a "\\', max_size=5)


@given(
    st.sampled_from(['"$request" "$http_referer" $request_time', "$request_time $status $request"]),
    st.lists(st.tuples(FIELD, FIELD, FIELD | st.just("0.5")), max_size=4),
)
def test_the_lean_nginx_pattern_finds_what_the_full_one_does(log_format, fields):
    nginx, wanted = Nginx(log_format), [("request_time",), ("path",)]
    template = re.sub(r"\$\w+", "{}", log_format.replace('$request"', 'GET /{}"'))
    bulk, plain = nginx.splitter(wanted), PatternSplitter(nginx, wanted)
    bulk.split([template.format(1, 2, 3)], Rejections())  # The shortcut is taken only after lines that fit.
    lines = [template.format(*each) for each in fields]
    with patch.object(cells, "FEWEST_IN_BULK", 0):
        quick, slow = (list(map(list, each.split(lines, Rejections()).columns)) for each in (bulk, plain))
    assert quick == slow
