import pytest
import yaml

from qadstream.config.document import ConfigError
from qadstream.config.load import load_config, parse_config
from qadstream.config.monitors import MonitorConfig
from tests.harness import ROOT, cli, refusal_to_run

HEAD = "sources:\n  app: {type: statsd, udp: 8125}\nmonitors:\n  - name: api\n"


def problems(text):
    with pytest.raises(ConfigError) as caught:
        parse_config(text if isinstance(text, bytes) else text.encode(), "f.yaml")
    return str(caught.value).splitlines()


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.name)
def test_every_example_loads(path):
    assert load_config(path).monitors


def test_defaults():
    config = parse_config(HEAD.encode(), "f")
    (monitor,) = config.monitors
    assert (str(config.listen), config.interval) == ("127.0.0.1:19683", 10)
    assert (config.limits.series, config.limits.samples) == (10_000, 20_000_000)
    assert (monitor.source, monitor.unit, monitor.window.duration) == ("app", "ms", 300)
    assert (monitor.min_samples, monitor.quantiles, monitor.idle_limit) == (10, (0.9, 0.99), 900)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("    windw: 5m", "monitors[0].windw: unknown key; did you mean 'window'?"),
        ("    window: {durration: 5m}", "window.durration: unknown key; did you mean 'duration'?"),
        ("    window: 300", "window: 300 has no unit; write 300s for a duration, or {size: 300}"),
        ("    window: 08:30", "'08:30' is not a duration; write it like"),
        ("    window: {}", "give a duration, a size or both"),
        ("    window: 0s", "too short"),
        ("    name: again", "name: duplicate key, first on line 4"),
        ("  - name: api", "monitors[1].name: duplicate name 'api'"),
        ("    source: ap", "no source is named 'ap'; did you mean 'app'?"),
        ("    unit: msec", "unknown value 'msec'; did you mean 'ms'?"),
        ("    quantiles: [0.5, 99]", "quantiles[1]: 99 is out of range"),
        ("    min_samples: no", "'no' is not a number"),
        ("    floor: 1", "floor: 1 has no unit; write 1ms"),
        ("  - {name: b, unit: bytes, floor: 1ms}", "1ms is a time but the unit is bytes"),
        ("  - {name: b, window: {size: 5}}", "never reaches min_samples"),
        ("    by: [job]", "rename it: 'job as app_job'"),
        ("    by: [__name__]", "rename it"),
        ("    by: [a.b, a_b]", "both exported as 'a_b'"),
        ("    match: api.{route", "braces must hold"),
        ("    match: {route}", "put quotes around"),
        ("    match: *.duration", "put quotes around"),
        ("    where: {statsd_type: timer}", "it is never 'timer'; use one of: ms"),
        ("    where: {env: }", "the value is missing"),
        ("\twindow: 5m", "use spaces, not tabs"),
        ("interval: 10", "interval: 10 has no unit"),
        ("listen: http://localhost", "is not an address"),
        ("limits: 5", "expected keys with values"),
        ("    by: caf\xe9", "save the file as UTF-8"),
    ],
)
def test_a_message_gives_file_line_key_and_cure(line, message):
    (found,) = problems((HEAD + line).encode("latin-1"))
    assert found.startswith("f.yaml:5: ")
    assert message in found


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("{type: statd, udp: 1}", "sources.app.type: unknown value 'statd'; did you mean 'statsd'?"),
        ("{type: , udp: 1}", "sources.app.type: the value is missing; use one of: statsd, "),
        ("{type: file, path: a, format: ''}", "sources.app.format: the value is missing; use one of: alb, "),
        ("{udp: 1}", "sources.app.type: this key is required"),
        ("{type: statsd}", "say where to listen"),
        ("{type: statsd, udp: 99999}", "sources.app.udp: '99999' is not an address"),
        ("{type: statsd, tcp: 19683}", "already taken by listen"),
    ],
)
def test_source_problems(source, message):
    (found,) = problems(HEAD.replace("{type: statsd, udp: 8125}", source))
    assert found.startswith("f.yaml:2: ")
    assert message in found


def test_yamls_surprises_mean_what_they_say():
    text = HEAD + "    where: {country: no, code: [200, 007, 1.10], at: 08:30}\n    min_samples: 1e3"
    (monitor,) = parse_config(text.encode(), "f").monitors
    assert [monitor.where[key] for key in ("country", "code", "at")] == [
        ("no",),
        ("200", "007", "1.10"),
        ("08:30",),
    ]
    assert monitor.min_samples == 1000


def test_anchors_and_merges_work_but_cannot_explode():
    text = HEAD.replace("- name", "- &base\n    window: 1m\n    name") + "  - {<<: *base, name: other}"
    assert [each.window.duration for each in parse_config(text.encode(), "f").monitors] == [60, 60]
    assert "aliases" in problems("a: &a [*a, *a]")[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_crlf_give_the_same_config(encoding):
    text = HEAD + "    where: {city: Zürich}\n"
    assert parse_config(text.replace("\n", "\r\n").encode(encoding), "f") == parse_config(text.encode(), "f")


@pytest.mark.parametrize("command", [["check"], ["run", "-c"]])
def test_all_problems_come_at_once_with_status_2(tmp_path, command):
    (tmp_path / "f.yaml").write_text(HEAD + "    windw: 1m\n  - name: api\n    by: [p]\ninterval: 5\n")
    result = cli(*command, "f.yaml", cwd=tmp_path)
    assert result.returncode == 2
    assert [line.split(": ")[0] for line in result.stderr.splitlines()] == [
        f"f.yaml:{n}" for n in (5, 6, 7, 8)
    ]


def test_an_unreadable_file_gets_one_line(tmp_path):
    (said,) = refusal_to_run("-c", tmp_path / "absent.yaml").splitlines()
    assert "cannot read it: No such file" in said


def test_the_example_that_claims_every_key_of_a_monitor_has_them():
    monitors = yaml.safe_load((ROOT / "config/statsd.yaml").read_text())["monitors"]
    assert {key for monitor in monitors for key in monitor} == set(MonitorConfig.model_fields)
