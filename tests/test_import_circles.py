"""CI's check of imports must refuse a new circle, however it is hidden."""

import ast
import shutil
import subprocess

import pytest

from tests.harness import ROOT, need

FOR_TYPES = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import qadstream.{}\n"
LATE = "def late():\n    import qadstream.{}\n"


@pytest.mark.parametrize(
    "additions",
    [
        {},
        {"daemon/server.py": FOR_TYPES.format("daemon.agent")},
        {"fleet/role.py": LATE.format("fleet.worker")},
        {"inputs/logs/formats/base.py": FOR_TYPES.format("inputs.logs.formats.table")},
        {"sources/bookmarks.py": FOR_TYPES.format("sources.files.tail")},
        {
            "engine/__init__.py": LATE.format("engine.engine"),
            "engine/counters.py": FOR_TYPES.format("engine"),
        },
        {"windows/window.py": "import qadstream\n"},
    ],
    ids=lambda additions: next(iter(additions), "none"),
)
def test_only_a_tree_without_circles_passes(tmp_path, additions):
    for folder in ("qadstream", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for name, code in additions.items():
        with (tmp_path / "qadstream" / name).open("a") as file:
            file.write(code)
    result = subprocess.run([need("lint-imports")], cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, "BROKEN" in result.stdout) == ((1, True) if additions else (0, False))


def test_nothing_outside_the_engine_reaches_into_its_tables():
    """import-linter sees imports, but not the attribute through which a monitor holds them."""
    users = {
        path.relative_to(ROOT / "qadstream").parts[0]
        for path in ROOT.glob("qadstream/**/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and node.attr == "store"
    }
    assert users == {"engine"}
