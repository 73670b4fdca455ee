"""The log format of Kubernetes's Container Runtime Interface."""

import re

from qadstream.logs.envelopes.base import Envelope, Part

# The first tag is P for a part of a line, and F for a full line or its last part.
_HEAD = re.compile(r"([0-9]{4}-[0-9-]{5}T[0-9:.]+(?:Z|[-+][0-9:]+)) (stdout|stderr) ([PF])(?::[^ ]*)?(?: |$)")


class Cri(Envelope):
    name = "cri"
    docs = "containerd and CRI-O, so most Kubernetes nodes, and Podman's `k8s-file`"

    def unwrap(self, line: str) -> Part | None:
        head = _HEAD.match(line)
        return (head[1], head[2], line[head.end() :], head[3] == "F") if head else None
