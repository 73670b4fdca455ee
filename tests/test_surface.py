"""What users depend on. A line of data/surface.txt that has been released must never go."""

import inspect
import json
import re

import click
import pytest

import qadstream
from qadstream import collector, theory
from qadstream.cli import main
from qadstream.daemon.own_metrics import OWN_METRICS
from qadstream.fleet.status import Drop
from qadstream.inputs.samples.rejections import Reason
from qadstream.outputs.prometheus.incidents import INCIDENT_METRICS
from qadstream.outputs.prometheus.metrics import FLEET_SERIES, SERIES_METRICS
from qadstream.sources.http.otlp import OtlpReader
from qadstream.sources.http.push import PushReader
from tests.harness import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    shown = (
        each.name + ("" if each.default is each.empty else "=") for each in parameters if each.name != "self"
    )
    return f"python {name}({', '.join(shown)})"


def python_names():
    for module in (qadstream, theory, collector):
        for name in module.__all__:
            yield signature(f"{module.__name__}.{name}", found := getattr(module, name))
            for member, method in inspect.getmembers(found, inspect.isfunction):
                if not member.startswith("_"):
                    yield signature(f"{name}.{member}", method)


def flags():
    context = click.Context(main)
    for name in main.list_commands(context):
        for parameter in main.get_command(context, name).params:
            for choice in getattr(parameter.type, "choices", [""]):
                yield f"command {name} {' '.join(parameter.opts)} {getattr(choice, 'value', choice)}".rstrip()


def yaml_keys():
    schema = json.loads((ROOT / "config/schema.json").read_text())
    for section, part in [("Config", schema), *schema["$defs"].items()]:
        yield from (f"yaml {section}.{key}" for key in part.get("properties", ()))


def routes():
    for path in ROOT.glob("qadstream/**/*.py"):
        for method, route in re.findall(r'web\.(get|post)\(\s*"([^"]+)"', path.read_text()):
            yield f"route {method.upper()} {route}"
    yield from (f"route POST {reader.ROUTE}" for reader in (PushReader, OtlpReader))


def metrics():
    of_series = *SERIES_METRICS, *INCIDENT_METRICS, FLEET_SERIES
    yield from (f"metric {each.name} {each.label}".rstrip() for each in of_series)
    yield from (f"metric {each.name} {','.join(each.labels)}".rstrip() for each in OWN_METRICS)
    yield from (f"reason {reason}" for reason in (*Reason, *Drop))


def surface():
    return sorted({*python_names(), *flags(), *yaml_keys(), *routes(), *metrics()})


def test_the_public_names_are_exactly_the_pinned_ones():
    assert surface() == (ROOT / "tests/data/surface.txt").read_text().splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_in_the_docs_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
