"""The fields that Kubernetes puts into the name of a container's log."""

import os
import re

FIELDS = ("namespace", "pod", "container")

_NAMESPACE, _POD, _CONTAINER = (f"(?P<{field}>[a-z0-9.-]+)" for field in FIELDS)
_PATHS = (
    re.compile(rf"/{_NAMESPACE}_{_POD}_[^/_]+/{_CONTAINER}/[0-9]+\.log[^/]*$"),
    re.compile(rf"/{_POD}_{_NAMESPACE}_{_CONTAINER}-[0-9a-f]+\.log[^/]*$"),
)


def fields_in_name(path: str) -> dict[str, str]:
    """Reads a path like those under /var/log/pods or /var/log/containers, or a link to one.

    >>> fields_in_name("/var/log/pods/shop_web-3_0a1b/app/0.log")
    {'namespace': 'shop', 'pod': 'web-3', 'container': 'app'}
    """
    for resolve in (os.path.abspath, os.path.realpath) if path else ():
        for pattern in _PATHS:
            if found := pattern.search(resolve(path)):
                return found.groupdict()
    return {}
