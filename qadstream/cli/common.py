"""What the commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import click

from qadstream.config.load import load_config
from qadstream.config.problems import ConfigError
from qadstream.config.schema import Config

FILE = click.Path(path_type=Path, readable=False)  # The error from opening it says more than click's.


class FailureError(click.ClickException):
    """Ends the command with a message and no traceback. Status 2 means bad usage, config or input."""

    exit_code = 2

    def show(self, file: IO[Any] | None = None) -> None:
        click.echo(self.message, err=True)


class Parsed(click.ParamType[Any]):
    """A flag that is read like the same value in a config."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def read_config(path: Path) -> Config:
    try:
        return load_config(path, lambda line: click.echo(line, err=True))
    except ConfigError as error:
        raise FailureError(str(error)) from None
