"""What differs between installations. The defaults give the files in deploy/."""

import json
import re
from typing import NamedTuple

from qadstream.config.labels import RESERVED, VALID_NAME

# An address goes into Go templates, where braces, quotes and backslashes would be code.
_URL = re.compile(r"https?://(?:[\w.~:/?#@!&()*+,;=%\[\]-]|\{instance\})+", re.ASCII | re.IGNORECASE)


class Site(NamedTuple):
    job: str | None = None
    prometheus_url: str | None = None
    grafana_url: str | None = None
    status_url: str | None = None
    runbook_url: str | None = None
    datasource: str = "qadstream-prometheus"
    program: str = "/opt/qadstream/bin/qadstream"
    group: str | None = None
    no_fleet: bool = False
    label: tuple[tuple[str, str], ...] = ()

    @property
    def overwritten(self) -> list[str]:
        """The labels that a rule sets, and that a series may have too."""
        return ["severity", "alertname", *dict(self.label)]

    @property
    def jobs(self) -> str:
        """A PromQL string that matches the agents' jobs. An operator puts a namespace before the name."""
        name = re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", self.job) if self.job else "qadstream([-_/].*)?"
        return json.dumps(f"(.*/)?{name}", ensure_ascii=False)


def parse_url(text: str) -> str:
    if not _URL.fullmatch(text):
        raise ValueError(f"{text!r} is not an address; write it like https://example.com/path, in ASCII")
    return text


def parse_base_url(text: str) -> str:
    """Reads an address that a path is added to."""
    if re.search("[?#]", parse_url(text)):
        raise ValueError(f"a path is added to {text!r}; leave out its '?' or '#', and what follows")
    return text.rstrip("/")


def parse_job(text: str) -> str:
    if not (text and text.isprintable()):
        raise ValueError("give the job_name that scrapes the agents, such as latency")
    return text


def parse_label(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (VALID_NAME.fullmatch(name) and value and value.isprintable()) or "{{" in value:
        raise ValueError(f"{text!r} will not do; give a label's name and plain text, such as team=shop")
    if name in (*RESERVED, *Site().overwritten, "source", "reason"):
        raise ValueError(f"the alerts have the label {name!r} already; choose another name")
    return name, value


def parse_word(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", text, re.ASCII):
        raise ValueError(f"{text!r} will not do; use only letters, digits, '.', '-' and '_'")
    return text


def parse_program(text: str) -> str:
    if not re.fullmatch(r"/[\w./+@-]+", text):
        raise ValueError(f"{text!r} will not do; give a whole path with no spaces or quotes")
    return text
