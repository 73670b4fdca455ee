"""A copy of the project, in which a test adds a row to one of the tables."""

import shutil

from tests.harness import ROOT


def copy_project(project):
    for folder in ("qadstream", "scripts", "docs", "config"):
        shutil.copytree(ROOT / folder, project / folder)
    return project


def add_row(table, opening, row, imports=""):
    docstring, rest = table.read_text().split("\n", 1)
    assert rest.count(opening) == 1
    table.write_text(f"{docstring}\n{imports}\n{rest.replace(opening, opening + row)}")
