import pytest
import yaml
from prometheus_client import CollectorRegistry

from qadstream.collector import RobustSummary
from tests.harness import invoke

TWO_TEXTS = "$http_user_agent $request_time $http_referer"


def check(folder, log_format, **monitor):
    source = {"type": "file", "path": "access.log", "format": "nginx", "log_format": log_format}
    path = folder / "qadstream.yaml"
    path.write_text(yaml.safe_dump({"sources": {"edge": source}, "monitors": [{"name": "edge", **monitor}]}))
    result = invoke("check", path)
    assert result.exit_code == 0
    return result.stderr


@pytest.mark.parametrize(
    ("log_format", "monitor", "message"),
    [
        (TWO_TEXTS, {}, "double quotes around $http_user_agent and $http_referer"),
        ('"$request" $http_a $http_b "$request_time"', {"by": "http_a"}, "quotes around $http_a and $http_b"),
        ('$http_a $status $http_b "$request_time"', {"suspects": "status_class"}, "$http_a and $http_b"),
        ('$http_a $msec $http_b "$request_time"', {}, "$http_a and $http_b"),
        ('$remote_user\n"$request" $request_time', {}, "line break; make it one line"),
        ('$status\n"$request" $request_time', {}, "line break; make it one line"),
        ("$request_time", {"unit": "ms"}, "the format nginx has request_time in s, not ms"),
    ],
)
def test_check_warns_and_passes(tmp_path, log_format, monitor, message):
    assert message in check(tmp_path, log_format, **monitor)


@pytest.mark.parametrize(
    ("log_format", "monitor"),
    [
        ('"$http_user_agent" $request_time $http_referer', {}),
        ('"$request" $http_a $http_b "$request_time"', {}),
        ("$remote_addr [$time_local] $request $status $request_time $host", {"suspects": "status"}),
        ("$request_time", {"unit": "s"}),
    ],
)
def test_what_can_shift_no_field_in_use_gets_no_warning(tmp_path, log_format, monitor):
    assert check(tmp_path, log_format, **monitor) == ""


@pytest.mark.parametrize(
    ("anomalies", "warns"),
    [
        ({"dispersion_up": "off", "median_up": "off"}, True),
        ({"dispersion_up": "off", "median_up": "off", "degraded": "on"}, False),
        ({"dispersion_up": "off", "median_up": "off", "degraded": "off"}, False),
        ({"dispersion_up": "off"}, False),
        ("off", False),
    ],
    ids=str,
)
def test_a_page_that_is_off_although_nobody_said_so_gets_a_warning(tmp_path, caplog, anomalies, warns):
    said = check(tmp_path, "$request_time $status", anomalies=anomalies, suspects="status")
    RobustSummary("api", registry=CollectorRegistry(), anomalies=anomalies)
    assert ["add 'degraded: on'" in text for text in (said, caplog.text)] == [warns] * 2
    assert bool(said) == warns
