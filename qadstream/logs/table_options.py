"""Every option that the tables bring, for the config and the commands."""

from collections.abc import Iterator

from qadstream.logs.envelopes.table import ENVELOPES
from qadstream.logs.formats.table import FORMATS
from qadstream.logs.option import Option


def formats_with(option: str) -> list[str]:
    return [name for name, each in FORMATS.items() if any(own.name == option for own in each.options)]


def _of_formats() -> Iterator[Option]:
    for option in {option.name: option for each in FORMATS.values() for option in each.options}.values():
        yield option._replace(help=f"For {' and '.join(formats_with(option.name))}: {option.help}")


_ENVELOPE = Option("envelope", "What is wrapped around each line.", choices=("none", *ENVELOPES))

OPTIONS = (*([_ENVELOPE] if ENVELOPES else []), *_of_formats())
