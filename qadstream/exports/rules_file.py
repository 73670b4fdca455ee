"""Prometheus's rules as a file that a colleague can review: with comments, and nothing long said twice."""

import re
from collections import Counter
from textwrap import wrap
from typing import Any

import yaml

from qadstream.exports.rules import prometheus_groups
from qadstream.exports.site import Site

HEADER = "# From `qadstream export`.\n"
_LONG = 100


class Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, "|" if "\n" in data else None)


Dumper.add_representer(str, Dumper.represent_str)


def rules_file(site: Site) -> str:
    groups = prometheus_groups(site)
    annotations = [rule["annotations"] for each in groups for _, rule in each.rules]
    repeated = Counter(pair for texts in annotations for pair in texts.items() if len(pair[1]) > _LONG)
    shared = {text: text for (_, text), times in repeated.items() if times > 1}
    keys: dict[str, str] = {text: key.removesuffix("_url") for key, text in repeated}
    anchors = Counter[str]()

    class WithAnchors(Dumper):
        def ignore_aliases(self, data: Any) -> bool:
            return not (isinstance(data, str) and data in shared)

        def generate_anchor(self, node: yaml.Node) -> str:
            anchors[key := keys[str(node.value)]] += 1
            return key + f"_{anchors[key]}" * (anchors[key] > 1)

    for texts in annotations:  # PyYAML makes an alias only of the very same object.
        texts.update({key: shared[text] for key, text in texts.items() if text in shared})
    data = {"groups": [{"name": each.name, "rules": [rule for _, rule in each.rules]} for each in groups]}
    comments = (text for each in groups for text in (each.comment, *(own for own, _ in each.rules)))

    def comment(item: re.Match[str]) -> str:
        return "\n" + "".join(f"{item[1]}# {line}\n" for line in wrap(next(comments), 110)) + item[0]

    # PyYAML writes no comments, so they are put before each group and rule afterwards.
    text = yaml.dump(data, Dumper=WithAnchors, sort_keys=False, width=120)
    return HEADER + re.sub(r"^( *)- (name|alert):", comment, text, flags=re.MULTILINE)
