import pytest

from tests.harness import parse_log

HAPROXY_HTTP = (
    "10.0.1.2:33317 [06/Feb/2026:12:14:14.655] www static/srv1 {} 200 2750 - - ---- 1/1/1/1/0 0/0 "
    '"GET /index.html HTTP/1.1"'
)
HAPROXY_TCP = "10.0.1.2:33313 [06/Feb/2026:12:12:51.443] fnt bck/srv1 0/3/{} 212 -- 0/0/0/0/3 0/0"


@pytest.mark.parametrize(
    "prefix", ["", "Feb  6 12:14:14 lb haproxy[14389]: ", "<134>1 2026-02-06T12:14:14Z lb - "]
)
@pytest.mark.parametrize(
    ("line", "timer", "values"),
    [
        (HAPROXY_HTTP.format("10/0/30/69/109"), None, [109]),
        (HAPROXY_HTTP.format("10/0/30/69/109"), "TR", [10]),
        (HAPROXY_HTTP.format("10/0/30/69/109"), "Tr", [69]),
        (HAPROXY_HTTP.format("10/0/30/-1/109"), "Tr", []),
        (HAPROXY_HTTP.format("10/0/30/69/+12"), "Ta", [12]),
        (HAPROXY_TCP.format(5007), None, [5007]),
        (HAPROXY_TCP.format(5007), "Tc", [3]),
        (HAPROXY_TCP.format(5007), "Tr", []),
    ],
)
def test_any_haproxy_timer_can_be_chosen(prefix, line, timer, values):
    batch = parse_log(prefix + line, format="haproxy", value=timer)
    assert (batch.values.tolist(), batch.rejections) == (values, {})
