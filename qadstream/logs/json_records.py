"""Many JSON texts through msgspec, which takes no more than the standard library does, and sometimes less."""

from collections.abc import Sequence
from typing import TypeVar

import msgspec

T = TypeVar("T")

REFUSALS = (msgspec.DecodeError, UnicodeError, RecursionError)


def decode_each(
    decoder: msgspec.json.Decoder[T], texts: Sequence[str], stand_in: T
) -> tuple[list[T], list[int]]:
    """A record for each text, and the indexes of those that were refused and got the stand-in.

    `decode_lines` would be a little quicker, but it takes two objects on a line, or one across two lines.
    """
    records: list[T] = []
    refused, decoded = [], map(decoder.decode, texts)
    while len(records) < len(texts):
        try:
            records.extend(decoded)  # It keeps what came before an error, and the map goes on after it.
        except REFUSALS:
            refused.append(len(records))
            records.append(stand_in)
    return records, refused
