import csv
import io
import json
import os
import tracemalloc

import numpy as np
import pytest

from qadstream.outputs.rows import json_rows
from tests import naive
from tests.harness import Bench, cli, invoke, real_file

START = 1_771_070_400


def table(rows):
    return "time,route,ms\n" + "".join(f"{time},{route},{value}\n" for time, route, value in rows)


def traffic(count=600, seconds=300):
    random = np.random.default_rng(3)
    times = np.sort(random.integers(0, seconds, count)) + START
    return list(zip(times, random.choice(["a", "b"], count), random.lognormal(3, 1, count), strict=True))


def replayed(*arguments, stdin=None):
    result = invoke("replay", "--by", "route", "--output", "jsonl", *arguments, stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return sorted(map(json.loads, result.stdout.splitlines()), key=lambda row: (row["time"], str(row)))


def test_replay_gives_what_the_daemons_path_does_and_what_numpy_does():
    rows = traffic()
    bench, expected = Bench({"name": "ms", "by": "route", "window": "1m"}), []
    for tick in range(START, START + 301, 10):
        for time, route, value in rows:
            if tick - 10 < time <= tick:
                bench.send(f"rt:{value}|ms|#route:{route}", at=time)
        expected += sorted(json_rows(bench.snapshot(tick)), key=str)
    found = replayed("--window", "1m", stdin=table(rows))
    assert found == expected
    window = [value for time, route, value in rows if route == "b" and time > START + 240]
    assert found[-1]["sqad"] == pytest.approx(naive.sqad(window) / 1000, rel=1e-9)


def test_files_are_merged_and_rows_reordered(tmp_path):
    rows = traffic()
    late = sorted(rows[::2], key=lambda row: row[0] + row[2] % 30)
    (tmp_path / "late.csv").write_text(table(late))
    (tmp_path / "newest-first.csv").write_text(table(reversed(rows[1::2])))
    assert replayed(*tmp_path.iterdir(), "--lateness", "40s") == replayed(stdin=table(rows))


def test_late_disorder_is_refused_with_a_cure_that_works():
    rows = traffic(20_000, 1000)
    disordered = table(rows[1:] + rows[:1])
    result = invoke("replay", stdin=disordered)
    assert (result.exit_code, "give --sort, or --lateness" in result.stderr) == (2, True)
    assert replayed("--sort", stdin=disordered) == replayed(stdin=table(rows))


def test_a_gap_of_a_year_is_not_walked_through():
    found = replayed(stdin=table([(START, "a", 1), (START + 365 * 86400, "a", 2)]))
    assert len(found) < 100
    assert (found[-1]["time"], found[-1]["samples"]) == (START + 365 * 86400, 1)


def test_memory_follows_the_window_not_the_file(tmp_path):
    peaks = []
    for count in (50_000, 200_000):
        (tmp_path / "long.csv").write_text(table(traffic(count, count // 50)))
        tracemalloc.start()
        replayed(tmp_path / "long.csv", "--interval", "100s")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_csv_output_cannot_start_a_formula():
    result = invoke("replay", "--by", "route", "--output", "csv", stdin=table([(START, "=1+1", 5)]))
    assert next(csv.DictReader(io.StringIO(result.stdout)))["route"] == "'=1+1"


def test_an_ambiguous_date_is_settled_by_a_later_row_or_asked_about():
    rows = [("01/02/2026 10:00", "a", 1), ("13/02/2026 10:00", "a", 1)]
    assert replayed(stdin=table(rows))[0]["time"] == 1_769_940_000
    assert "--time-format day-first or month-first" in invoke("replay", stdin=table(rows[:1])).stderr


def test_a_config_supplies_the_layout_and_the_monitors():
    result = invoke("replay", "-c", "config/haproxy.yaml", real_file("haproxy.log"), "--output", "jsonl")
    last = json.loads(result.stdout.splitlines()[-1])
    assert (last["monitor"], list(last["labels"])) == ("backends", ["backend"])


def test_windows_that_never_fill_get_a_hint():
    rows = "time,ms\n" + "".join(f"{1_700_000_000 + 100 * step},5\n" for step in range(20))
    assert "longer --window" in invoke("replay", "-", stdin=rows).stderr
    assert "longer --window" not in invoke("replay", "-", "--window", "1h", stdin=rows).stderr


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "/café/東"), ("latin-1", r"/café/\u6771")])
def test_a_label_is_printed_whatever_the_locale_can_spell(tmp_path, encoding, shown):
    (log := tmp_path / "log.csv").write_text(table((START + at, "/café/東", 5) for at in range(30)), "utf-8")
    locale = {
        "env": os.environ | {"PYTHONIOENCODING": encoding},
        "encoding": encoding.replace("ascii", "utf-8"),
    }
    assert f",{shown}," in cli("replay", log, "--by", "route", "--output", "csv", **locale).stdout


def test_it_words_a_regression_and_tells_of_a_threshold_that_ties_have_blinded(tmp_path):
    source = {"type": "file", "path": "app.csv", "format": "csv", "value": "ms"}
    monitor = {"name": "api", "unit": "ms", "release": "version", "thresholds": {"sqad": "5ms"}}
    (config := tmp_path / "agent.yaml").write_text(
        json.dumps({"sources": {"app": source}, "monitors": [monitor]})
    )
    rows = (
        f"{1_760_000_000 + at},{1 + (at > 1800)},{(10 + 5 * (at > 1800)) * (1 + (at % 5 == 0))}"
        for at in range(3000)
    )
    text = "\n".join(["time,version,ms", *rows])
    table, lines = (
        invoke("replay", "-c", config, "--output", each, stdin=text) for each in ("table", "jsonl")
    )
    words = json.loads(lines.stdout.splitlines()[-1])["regressed"]
    assert words.startswith("2 against 1: median +50%")
    assert f"regressed ({words})" in table.stdout.splitlines()[-1]
    assert table.stderr.count("no threshold on SQAD can fire; put one on OQAD") == 1
