"""The `qadstream` command. Each subcommand is a module with a `command`, loaded only when it is needed.

Start at `run` for the agent, and at `stats` for files. `stats`, `compare`, `replay` and `init` share the
`input_flags`. All but `init` share `inputs`, which opens the files and makes monitors from the flags.
"""

import csv
import gc
import io
import os
import sys
from importlib import import_module

import click

from qadstream.base.errors import UserError
from qadstream.base.text import printable

# Rows and readings come by the thousand and hold no cycles, so by default the collector runs far too often.
GC_THRESHOLD = 20_000
_LONGEST_CELL = 1 << 20  # vegeta puts each response's body into a cell of its CSV.

_COMMANDS = (
    "init",
    "learn",
    "run",
    "incidents",
    "accept",
    "maintenance",
    "export",
    "demo",
    "check",
    "stats",
    "compare",
    "replay",
    "calibrate",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        gc.set_threshold(GC_THRESHOLD)
        # This must come before NumPy loads. No product here is worth sharing, and idle BLAS threads spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        return import_module(f"qadstream.cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> object:
        """Status 2 means bad usage, config or input."""
        try:
            return super().invoke(ctx)
        except UserError as error:
            click.echo("\n".join(map(printable, error.lines)), err=True)
            ctx.exit(2)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="qadstream", message="qadstream %(version)s")
def main() -> None:
    """Exact sliding medians and robust dispersion of latencies, for Prometheus."""
    csv.field_size_limit(_LONGEST_CELL)
    # Labels hold any text. ASCII only means that nobody chose a locale, and other encodings lack letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            encoding="utf-8" if sys.stdout.encoding == "ascii" else None, errors="backslashreplace"
        )
