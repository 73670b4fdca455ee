"""What differs between installations. The defaults give the files in deploy/."""

import json
import re
from typing import NamedTuple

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


def parse_word(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", text, re.ASCII):
        raise ValueError(f"{text!r} will not do; use only letters, digits, '.', '-' and '_'")
    return text


def parse_program(text: str) -> str:
    if not re.fullmatch(r"/[\w./+@-]+", text):
        raise ValueError(f"{text!r} will not do; give a whole path with no spaces or quotes")
    return text
