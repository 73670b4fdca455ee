"""Label names, and the patterns that pick samples by name."""

import re
from typing import NamedTuple

from qadstream.inputs.samples.keys import label_name

# The agent or Prometheus sets these. `le` and `quantile` belong to histograms and summaries.
RESERVED = frozenset(
    {"monitor", "p", "width", "estimator", "kind", "scope", "job", "instance", "le", "quantile"}
)

VALID_NAME = re.compile(r"(?!__)[a-zA-Z_][a-zA-Z0-9_]*")


class Grouping(NamedTuple):
    """An entry of `by`: a sample's label, and the name under which it is exported."""

    label: str
    exported: str


def split_renaming(text: str) -> tuple[str, str]:
    """Splits an entry of `by` into the label, and its new name if it has one."""
    label, _, renamed = text.partition(" as ")
    return label.strip(), renamed.strip()


def parse_grouping(text: str) -> Grouping:
    """Read `route` or `job as task`."""
    label, renamed = split_renaming(text)
    if not label:
        raise ValueError("a label's name cannot be empty")
    exported = label_name(renamed or label)
    if exported in RESERVED:
        cure = f"rename it: '{label} as app_{exported}'"
        raise ValueError(f"the label {exported!r} is set by qadstream or Prometheus; {cure}")
    if not VALID_NAME.fullmatch(exported):
        raise ValueError(
            f"Prometheus cannot take {exported!r} as a label's name; rename it: '{label} as name'"
        )
    return Grouping(label_name(label), exported)


class NamePattern:
    """A glob in which `*` is any text, `?` one character, and `{x}` a part between dots, captured as `x`.

    >>> NamePattern("api.{route}.*").match("api.cart.db.duration")
    {'route': 'cart'}
    """

    def __init__(self, glob: str) -> None:
        self.captures = [label_name(name) for name in re.findall(r"\{([^{}]*)\}", glob)]
        if re.search(r"[{}]", re.sub(r"\{[\w.-]+\}", "", glob)):
            raise ValueError("braces must hold one label's name, as in api.{route}.duration")
        if len(set(self.captures)) < len(self.captures):
            raise ValueError("a label is captured twice; give each capture its own name")
        first, *rest = (_translate(piece) for piece in glob.split("*"))
        # As in fnmatch, a piece between two stars settles on its first match, so matching cannot blow up.
        middle = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
        self._regex = re.compile(first + middle + (f".*?{rest[-1]}" if rest else ""), re.DOTALL)

    def match(self, name: str) -> dict[str, str] | None:
        found = self._regex.fullmatch(name)
        return found and dict(zip(self.captures, found.groups(), strict=True))


def _translate(piece: str) -> str:
    tokens = re.findall(r"\{[^{}]*\}|.", piece, re.DOTALL)
    return "".join(
        "([^.]+)" if len(token) > 1 else "." if token == "?" else re.escape(token) for token in tokens
    )
