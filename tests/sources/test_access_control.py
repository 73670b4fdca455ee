import json
import ssl
from base64 import b64encode

import pytest
import trustme

from qadstream.config.document import ConfigError
from qadstream.config.load import parse_config
from qadstream.config.schema import Limits, default_config
from qadstream.sources import sockets
from qadstream.sources.access_control import AccessControl
from qadstream.sources.http.listener import WebListener
from tests.harness import ANY_PORT, fetch, refusal_to_run


def test_passwords_and_tokens_guard_all_but_health_and_are_never_shown(start, tmp_path):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfs3cret\r\n")
    file = str(tmp_path / "secret")
    daemon = start(
        auth={"username": "ops", "password_file": file},
        sources={"in": {"type": "http", "listen": ANY_PORT, "auth": {"bearer_token_file": file}}},
    )
    push = daemon.logged(r"listening on (\S+)")[1]
    basic = "Basic " + b64encode(b"ops:s3cret").decode()
    offers = [basic, "Bearer s3cret", "Bearer wrong", "Basic \xe9", ""]
    for route in ("metrics", "", "api/status"):
        assert [fetch(f"{daemon.url}/{route}", None, {"Authorization": each})[0] for each in offers] == [
            200
        ] + [401] * 4
    assert [fetch(push, b"[]", {"Authorization": each})[0] for each in offers] == [401, 200, 401, 401, 401]
    assert [fetch(f"{daemon.url}/-/{probe}")[0] for probe in ("healthy", "ready")] == [200, 200]
    assert fetch(push, b"[]", {"Authorization": "Bearer s3cret" + "x" * 9000})[0] == 400
    assert "s3cret" not in daemon.log


def test_tls_with_client_certificates(start, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    own = str(tmp_path / "own.pem")
    daemon = start(tls={"cert_file": own, "key_file": own, "client_ca_file": str(tmp_path / "ca.pem")})

    def status(route, signer=None):
        context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        if signer:
            signer.issue_cert("client").configure_cert(context)
        return fetch(daemon.url + route, context=context)[0]

    assert [status("/metrics", authority), status("/metrics"), status("/-/healthy")] == [200, 403, 200]
    with pytest.raises(OSError):  # noqa: PT011 - which one depends on who closes first.
        status("/metrics", trustme.CA())


@pytest.mark.parametrize(
    "keys", ["auth: {bearer_token_file: absent}", "tls: {cert_file: absent, key_file: absent}"]
)
def test_a_missing_secret_is_one_clear_line(tmp_path, keys):
    (tmp_path / "c").write_text(f"{keys}\nsources: {{a: {{type: statsd, udp: 0}}}}\nmonitors: [name: m]")
    (said,) = refusal_to_run("-c", tmp_path / "c").splitlines()
    assert "absent" in said


@pytest.mark.parametrize(("host", "warned"), [("127.0.0.1", False), ("0.0.0.0", True)])
def test_an_open_listener_off_loopback_gets_a_warning(monkeypatch, caplog, host, warned):
    config = default_config()
    monkeypatch.setattr(sockets, "bound_address", lambda _: config.listen._replace(host=host))
    WebListener(config.listen._replace(port=0), Limits(), AccessControl(config)).close()
    assert ("no authentication" in caplog.text) == warned


def test_variables_expand_in_addresses_and_paths_only(monkeypatch):
    monkeypatch.setenv("PORT", "9")
    text = b"""
listen: ${HOST_UNSET:-127.0.0.1}:${PORT}
sources:
  a: {type: file, path: "/${PORT}/$${PORT}", format: nginx, log_format: "${request_time}s"}
monitors: [name: m]"""
    config = parse_config(text, "f")
    assert (str(config.listen), config.sources["a"].path) == ("127.0.0.1:9", ("/9/${PORT}",))
    assert config.sources["a"].log_format == "${request_time}s"
    monkeypatch.delenv("PORT")
    with pytest.raises(ConfigError, match="f:2: listen: the variable PORT is not set"):
        parse_config(text, "f")


def test_logs_can_be_json(start):
    daemon = start()
    daemon.stop()
    daemon.start("--log-format", "json")
    daemon.send('"\x1b\xff')
    daemon.logged("malformed")
    assert {json.loads(line)["level"] for line in daemon.log.splitlines()} == {"info", "warning"}
