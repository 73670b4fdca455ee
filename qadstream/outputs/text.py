"""Text on its way to a terminal or a log."""


def printable(text: str) -> str:
    r"""The text with control characters spelt out, so that it cannot steer a terminal or forge a line.

    >>> print(printable("a\x1b[2J"))
    a\x1b[2J
    """
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    """The count and its noun, in the plural unless there is one.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"
