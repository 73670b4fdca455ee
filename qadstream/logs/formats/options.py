"""Every option that the formats bring, for the config and the commands."""

from qadstream.logs.formats.table import FORMATS


def formats_with(option: str) -> list[str]:
    return sorted(name for name, each in FORMATS.items() if any(own.name == option for own in each.options))


_BY_NAME = {option.name: option for each in FORMATS.values() for option in each.options}

OPTIONS = tuple(
    option._replace(help=f"For {', '.join(formats_with(name))}: {option.help}")
    for name, option in _BY_NAME.items()
)
