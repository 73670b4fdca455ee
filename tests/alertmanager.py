"""A real Alertmanager, with a config from the docs."""

import re

import yaml

from tests.harness import need, serving
from tests.manual.reader import blocks


def alertmanager(folder, port, pager, page="docs/first-page.md", group_wait="0s"):
    """Only its waits are shorter, and its receivers post to the pager."""
    (text,) = (text for _, text in blocks(page) if "receivers:" in text)
    config = yaml.safe_load(re.sub(r'url: "?http[^" \n]+"?', f'url: "http://{pager.address}/"', text))
    config["route"] |= {"group_wait": group_wait, "group_interval": "1s"}
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    flags = [
        f"--config.file={folder}/alertmanager.yml",
        f"--storage.path={folder}/alertmanager",
        f"--web.listen-address=127.0.0.1:{port}",
        "--cluster.listen-address=",
        "--log.level=error",
    ]
    return serving([need("prometheus-alertmanager"), *flags], port)
