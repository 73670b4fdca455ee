"""Follows a page of the manual as a user would, with the host's folders and ports moved aside.

Installing is left to `make wheel-check`, so here `pip` and `python3` do nothing, and `make` only looks its
target up. `systemctl` only takes notes, for the test to act on.
"""

import os
import re
import subprocess
from contextlib import ExitStack

from tests.harness import COMMAND, ROOT, free_port, need


def blocks(page):
    """Each as its language and its text."""
    return re.findall(r"^```(\w*)\n(.*?)^```$", (ROOT / page).read_text(), re.M | re.S)


class Reader(ExitStack):
    def __init__(self, root):
        super().__init__()
        self.root = root
        self.ports = {usual: free_port() for usual in (80, 9090, 9093, 19683)}
        self._programs = self.path("/opt/qadstream/bin")
        for folder in ("etc/nginx", "etc/prometheus", "etc/systemd/system", "var/log/nginx", ".venv/bin"):
            (root / folder).mkdir(parents=True)
        (root / ".venv/bin/activate").touch()
        self._programs.mkdir(parents=True)
        programs = {
            "pip": "",
            "python3": "",
            "make": f'{need("make")} --dry-run -C {ROOT} "$@"',
            "systemctl": f'echo "$@" >> {root}/systemctl',
            "qadstream": f'[ $1 != run ] || set -- "$@" --listen {self.ports[19683]}; exec {COMMAND} "$@"',
        }
        for name, script in programs.items():
            (self._programs / name).write_text(f"#!/bin/sh\n{script}\n")
            (self._programs / name).chmod(0o755)

    def moved(self, text):
        text = re.sub(r"(?<![\w/])(?=/(?:etc|opt|var)/)", str(self.root), text)
        return re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda port: str(self.ports[int(port[0])]), text)

    def path(self, usual):
        return self.root / usual.lstrip("/")

    def url(self, usual_port):
        return f"http://127.0.0.1:{self.ports[usual_port]}"

    def shell(self, commands):
        """The command and options that run these lines, and stop at the first that fails."""
        own = {"PATH": f"{self._programs}:{os.environ['PATH']}", "XDG_STATE_HOME": str(self.path("/var/lib"))}
        return [need("bash"), "-ec", self.moved(commands)], {"cwd": self.root, "env": os.environ | own}

    def run(self, commands):
        """Returns what was printed, and the services that were to be started or reloaded."""
        (notes := self.root / "systemctl").write_text("")
        command, options = self.shell(commands)
        result = subprocess.run(command, capture_output=True, text=True, **options)
        assert result.returncode == 0, commands + result.stderr
        return result.stdout + result.stderr, [line.split()[-1] for line in notes.read_text().splitlines()]
