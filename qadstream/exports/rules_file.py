"""Prometheus's rules as a file that a colleague can review: with comments, and nothing long said twice."""

import re
from collections import Counter
from textwrap import wrap
from typing import Any

import yaml

from qadstream.exports.rules import prometheus_groups
from qadstream.exports.site import Site

HEADER = "# From `qadstream export`.\n"


class Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, "|" if "\n" in data else None)


Dumper.add_representer(str, Dumper.represent_str)


def rules_file(site: Site) -> str:
    groups = prometheus_groups(site)
    links = Counter(rule["annotations"]["runbook_url"] for each in groups for _, rule in each.rules)
    shared = links.most_common(1)[0][0]

    class WithOneAnchor(Dumper):
        def ignore_aliases(self, data: Any) -> bool:
            return data is not shared

        def generate_anchor(self, node: yaml.Node) -> str:
            return "runbook"

    for texts in (rule["annotations"] for each in groups for _, rule in each.rules):
        texts["runbook_url"] = shared if texts["runbook_url"] == shared else texts["runbook_url"]
    data = {"groups": [{"name": each.name, "rules": [rule for _, rule in each.rules]} for each in groups]}
    comments = (text for each in groups for text in (each.comment, *(own for own, _ in each.rules)))

    def comment(item: re.Match[str]) -> str:
        return "\n" + "".join(f"{item[1]}# {line}\n" for line in wrap(next(comments), 110)) + item[0]

    # PyYAML writes no comments, so they are put before each group and rule afterwards.
    text = yaml.dump(data, Dumper=WithOneAnchor, sort_keys=False, width=120)
    return HEADER + re.sub(r"^( *)- (name|alert):", comment, text, flags=re.MULTILINE)
