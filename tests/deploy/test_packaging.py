"""Deployment files, checked by every tool that runs without a container engine."""

import os
import re
import socket
import subprocess

import pytest
import yaml

from tests.harness import COMMAND, ROOT, invoke, need
from tests.inputs.logs.reading import LOGS

DEPLOY = ROOT / "deploy"
MANIFESTS = {path: list(yaml.safe_load_all(path.read_text())) for path in sorted(DEPLOY.glob("kubernetes/*"))}


def run(program, *arguments):
    result = subprocess.run([need(program), *arguments], capture_output=True, text=True)
    return result.returncode, result.stdout + result.stderr


def configs():
    maps = [each for documents in MANIFESTS.values() for each in documents if each["kind"] == "ConfigMap"]
    files = [
        *DEPLOY.glob("systemd/*.yaml"),
        *DEPLOY.glob("docker/qadstream*.yaml"),
        *ROOT.glob("config/*.yaml"),
    ]
    return [*(each["data"]["qadstream.yaml"] for each in maps), *(path.read_text() for path in files)]


def test_every_config_passes_check_and_the_json_schema(tmp_path):
    for number, text in enumerate(configs()):
        (path := tmp_path / f"{number}.yaml").write_text(text)
        assert invoke("check", path).stderr == ""
    schema = "check-jsonschema", "--schemafile", ROOT / "config/schema.json"
    assert run(*schema, *tmp_path.iterdir()) == (0, "ok -- validation done\n")
    path.write_text(text + "intervall: 1s\n")
    assert run(*schema, path)[0] == 1


def test_systemd_has_no_complaint(tmp_path):
    unit = tmp_path / "qadstream.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("/opt/qadstream/bin/qadstream", COMMAND))
    status, output = run("systemd-analyze", "verify", unit)
    assert (status, [line for line in output.splitlines() if "qadstream" in line]) == (0, [])


def test_hadolint_has_no_complaint():
    assert run("hadolint", ROOT / "Dockerfile") == (0, "")


def test_the_compose_file_fits_its_schema_and_mounts_what_exists():
    path = DEPLOY / "docker/compose.yaml"
    assert run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", path)[0] == 0
    services = yaml.safe_load(path.read_text())["services"].values()
    mounts = [
        re.sub(r"\$\{\w+:-(.*)\}", r"\1", volume).split(":")[0]
        for each in services
        for volume in each.get("volumes", ())
        if volume[0] == "."
    ]
    assert [mount for mount in mounts if not (path.parent / mount).exists()] == []


def test_kubernetes_accepts_the_workloads():
    workloads = [path for path, documents in MANIFESTS.items() if "coreos" not in documents[0]["apiVersion"]]
    status, output = run("kubernetes-validate", "--strict", *workloads)
    assert (status, output.count("passed for resource")) == (0, 2 * len(workloads)), output


def test_the_sidecar_cannot_fail_a_probe_and_take_its_service_out_of_rotation():
    containers = MANIFESTS[DEPLOY / "kubernetes/sidecar.yaml"][1]["spec"]["template"]["spec"]["containers"]
    assert [key for each in containers for key in each if key.endswith("Probe")] == []


def test_the_daemonset_for_logs_mounts_what_it_reads_and_reads_a_pods_log(start, tmp_path):
    config_map, daemon_set = MANIFESTS[DEPLOY / "kubernetes/daemonset-logs.yaml"]
    config = yaml.safe_load(config_map["data"]["qadstream.yaml"])
    (source,), (container,) = config["sources"].values(), daemon_set["spec"]["template"]["spec"]["containers"]
    (mount,) = (each for each in container["volumeMounts"] if source["path"].startswith(each["mountPath"]))
    assert mount["readOnly"]
    source["path"] = source["path"].replace(mount["mountPath"], str(tmp_path))
    daemon = start(sources=config["sources"], monitors=config["monitors"])
    (log := tmp_path / "ingress-nginx_controller-7d_0a1b/controller/0.log").parent.mkdir(parents=True)
    log.write_text(re.sub("(?m)^(?=.)", "2026-03-01T12:00:00Z stdout F ", (LOGS / "ingress.log").read_text()))
    assert daemon.scrape_at(9).get("samples_total", proxy_upstream_name="shop-web-80") == 9


def test_kube_prometheus_stack_selects_the_monitor_and_the_rules_for_every_namespace():
    (monitor,), (rules,) = (MANIFESTS[DEPLOY / f"kubernetes/{name}.yaml"] for name in ("podmonitor", "rules"))
    assert (
        monitor["metadata"]["labels"] == rules["metadata"]["labels"] == {"release": "kube-prometheus-stack"}
    )
    assert monitor["spec"]["namespaceSelector"] == {"any": True}


def test_no_example_splits_its_series_by_a_status():
    monitors = [monitor for text in configs() for monitor in yaml.safe_load(text)["monitors"]]
    assert [
        each for each in monitors if re.search("status|success", f"{each.get('by')}{each.get('where')}")
    ] == []


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_is_told_of_readiness_life_reloads_and_the_stop(start, tmp_path_factory, abstract):
    daemon, name = start(reload={"http": True}), str(tmp_path_factory.mktemp("n") / "socket")
    daemon.stop()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" * abstract + name)
        systemd.settimeout(60)
        messages = iter(lambda: systemd.recv(100), None)
        daemon.start(env=os.environ | {"NOTIFY_SOCKET": "@" * abstract + name, "WATCHDOG_USEC": "1500000"})
        assert b"READY=1" in messages
        assert b"WATCHDOG=1" in messages
        daemon.reload()
        assert b"RELOADING=1" in messages
        assert b"READY=1" in messages
        daemon.stop()
        assert b"STOPPING=1" in messages


def test_each_daemonset_runs_on_tainted_nodes_too():
    specs = [x["spec"] for each in MANIFESTS.values() for x in each if x["kind"] == "DaemonSet"]
    assert [each["template"]["spec"]["tolerations"] for each in specs] == [[{"operator": "Exists"}]] * 2
