"""A real Prometheus that scrapes a daemon."""

import json
import subprocess
from urllib.parse import urlencode

import yaml

from tests.harness import ROOT, fetch, free_port, need, wait_for

RULES = ROOT / "deploy/prometheus/rules.yaml"


class Prometheus:
    def __init__(self, folder, *targets, rule_files=(), alertmanager=None):
        job = {
            "job_name": "qadstream",
            "static_configs": [{"targets": [url.split("//")[1] for url in targets]}],
        }
        timing = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        config = {"global": timing, "scrape_configs": [job], "rule_files": list(map(str, rule_files))}
        if alertmanager:
            config["alerting"] = {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}]}
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{address}"
        self.process = subprocess.Popen(
            [
                need("prometheus"),
                f"--config.file={folder}/prometheus.yml",
                f"--storage.tsdb.path={folder}/tsdb",
                f"--web.listen-address={address}",
                f"--web.external-url={self.url}",
                "--log.level=error",
            ]
        )

    def __enter__(self):
        try:
            wait_for(self._is_ready)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _is_ready(self):
        try:
            return fetch(f"{self.url}/-/ready")[0] == 200
        except OSError:
            return False

    def ask(self, route, **parameters):
        status, _, body = fetch(f"{self.url}/api/v1/{route}?{urlencode(parameters)}")
        assert status == 200, (parameters, body)
        return json.loads(body)["data"]

    def query(self, expression):
        return self.ask("query", query=expression)["result"]

    def alerts(self, name):
        return [each for each in self.ask("alerts")["alerts"] if each["labels"]["alertname"] == name]

    def value(self, expression):
        found = self.query(expression)
        assert len(found) <= 1, found
        return float(found[0]["value"][1]) if found else None
