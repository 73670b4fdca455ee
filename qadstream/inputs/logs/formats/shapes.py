"""What a web server can write in the place of one variable of its log's template."""

from typing import NamedTuple


class Shape(NamedTuple):
    holds: str
    """This character class has all that it is made of, but for the separators of a list."""
    regex: str = ""
    """By default, it is any run of those characters."""
    starts: str = ""
    """It starts with one of these characters, if they are few enough to list."""
    item: str = ""
    """This is the pattern of one item, where nginx lists one for each upstream that it tried."""
    is_text: bool = False
    """It may hold spaces."""
    may_hold_quotes: bool = False
    """Apache puts a backslash before each, as nginx does with escape=json. Text may always hold them."""
    may_end_like_a_list: bool = False
    """Its end may pass for the first items of a list that follows it, as in "Firefox 99.0, 0.250"."""
    opening: str = ""
    """This pattern reads the start of text, and may capture fields of its own."""
    checks_start: bool = False
    """`starts` is required even where the neighbours leave no doubt about its place."""

    def without_spaces(self) -> "Shape":
        """Returns a shape with no spaces, except those that it always has, as a time does."""
        if self.item:
            return Shape(self.holds, f"(?:{self.item})?")
        return (WORD if self.is_text else self)._replace(starts=self.starts, checks_start=True)


def list_of(holds: str, item: str) -> Shape:
    return Shape(holds, f"(?:{item}(?:(?:, | : ){item})*)?", item=item)


_NUMBER = r"(?:[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|-)"

NUMBER = Shape("[-+.0-9eE]", _NUMBER)
NUMBER_IF_ANY = Shape(NUMBER.holds, f"{_NUMBER}?")  # With escape=json, no value is no text.
NUMBERS = list_of(NUMBER.holds, _NUMBER)
WHOLE = Shape("[-0-9]", "(?:[0-9]+|-)?")
STATUS = Shape("[-0-9]", "(?:[0-9]{3}|-)")
LOCAL_TIME = Shape("[-+:/0-9A-Za-z]", "[0-9]{1,2}/[^ /]{3,5}/[0-9]{4}:[0-9:.]+ [-+][0-9]{4}")
ISO_TIME = Shape("[-+:.0-9TZ]", "[0-9]{4}-[0-9-]{5}T[0-9:.]+(?:Z|[-+][0-9:]+)?")
EPOCH = Shape("[.0-9]", r"[0-9]{9,}(?:\.[0-9]+)?")

WORD = Shape(r'[^\s"]', may_hold_quotes=True)
HOST = Shape(r'[^\s"/]')
LETTERS = Shape("[-_A-Za-z]")
TARGET = WORD._replace(starts="/*-")

TEXT = Shape(".", is_text=True)
CLIENTS_TEXT = TEXT._replace(may_end_like_a_list=True)
DECODED_PATH = TEXT._replace(starts=TARGET.starts)
# A malformed request is logged as it came, so anything may follow a well-formed one, or stand in its place.
PAST_ESCAPED_QUOTES = r'(?>(?:(?<=\\)"[^ "]*+)*)'
REQUEST = TEXT._replace(
    opening=f'(?>(?:(?P<method>[A-Z]+) (?P<path>[^ "]*+{PAST_ESCAPED_QUOTES})(?: HTTP/[.0-9]++)?)?)'
)
