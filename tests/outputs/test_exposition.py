import os
import subprocess

from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from qadstream.inputs.samples.batch import BatchBuilder
from qadstream.inputs.samples.keys import Key
from qadstream.outputs.prometheus.exposition import render_series
from scripts.generate import generated
from tests.harness import ROOT, Bench, need

GOLDEN = ROOT / "tests/data/scrape.prom"


@given(st.text(min_size=1))
def test_any_label_value_comes_back_unchanged(text):
    bench, builder = Bench({"by": "tag"}), BatchBuilder()
    builder.add(Key("rt", (("tag", text), ("statsd_type", "ms"))), 1)
    bench.engine.ingest("app", builder.build(), 0)
    page = "".join(render_series(bench.snapshot(), openmetrics=True)) + "# EOF\n"
    assert [family.samples[0].labels["tag"] for family in text_string_to_metric_families(page)] == [
        text,
        text,
    ]


def steady(line):
    """A line of a scrape, without what differs between runs and machines."""
    if line.startswith("#"):
        return line
    series, value = line.rsplit(" ", 1)
    if "build_info" in series or any(word in series for word in ("evaluation", "_age_", "timestamp")):
        return f"{series.partition('{')[0]} 0"
    return f"{series} {float(value):.10g}"


def test_the_real_scrape_is_the_golden_one(start):
    """Run with UPDATE_GOLDEN=1 to accept a change."""
    daemon = start(
        monitors=[
            {"name": "api", "match": "api.{route}", "by": "route", "qad": 0.95},
            {"name": "sizes", "match": "size", "unit": "bytes", "quantiles": []},
            {"name": "depths", "match": "depth", "unit": "none", "quantiles": []},
        ]
    )
    values = "1:1:1:1:1:1:1:2:3:5:80"
    daemon.send(
        f"api.cart:{values}|ms\napi.rare:7|ms\nsize:{values}|h\ndepth:{values}|d\ntypo:1|ms\nbad\nc:1|c"
    )
    lines = [steady(line) for line in daemon.scrape_at(34).text.splitlines() if "process_" not in line]
    if os.environ.get("UPDATE_GOLDEN"):
        GOLDEN.write_text("\n".join(lines) + "\n")
    assert lines == GOLDEN.read_text().splitlines()


def test_promtool_accepts_the_golden_scrape():
    check = subprocess.run(
        [need("promtool"), "check", "metrics"], input=GOLDEN.read_bytes(), capture_output=True
    )
    assert (check.returncode, check.stderr) == (0, b"")


def test_generated_files_are_current():
    assert [path.name for path, text in generated() if path.read_text() != text] == [], "make generate"
