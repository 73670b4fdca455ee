"""Decodes JSON objects, and finds their fields as text."""

import json
from collections.abc import Sequence
from typing import Any, TypeVar

import msgspec

from qadstream.inputs.logs.fields import Exact, FieldNames, fold

# Numbers stay as they were written, so a label keeps its spelling and nanoseconds keep their digits.
loads_as_text = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode

# It lists each key of an object that may lead to a field, with the names to look for inside that.
Lookup = list[tuple[str, FieldNames]]


def as_text(value: Any) -> str | None:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        return value[0]  # Caddy logs each header as such a list.
    if isinstance(value, bool):
        return "true" if value else "false"
    return None if isinstance(value, dict | list) else value or ""


def lookups(question: tuple[tuple[FieldNames, ...], tuple[str, ...]]) -> list[Lookup]:
    """Returns where each of the wanted fields may be, in an object with these keys."""
    wanted, keys = question
    folded = [(key, fold(key)) for key in keys]
    found = []
    for names in wanted:
        lookup: Lookup = []
        for name, plain in zip(names, map(fold, names), strict=True):
            if isinstance(name, Exact):
                lookup += [(key, ()) for key in keys if key == name]
                lookup += [
                    (key, (Exact(name[len(key) + 1 :]),)) for key in keys if name.startswith(f"{key}.")
                ]
                continue
            lookup += [
                (key, ()) for key in sorted((key for key, own in folded if own == plain), key=name.__ne__)
            ]
            lookup += [(key, (plain[len(own) + 1 :],)) for key, own in folded if plain.startswith(own + "_")]
        found.append(lookup)
    return found


T = TypeVar("T")

REFUSALS = (msgspec.DecodeError, UnicodeError, RecursionError)


def decode_each(
    decoder: msgspec.json.Decoder[T], texts: Sequence[str], stand_in: T
) -> tuple[list[T], list[int]]:
    """Returns a record for each text, and the indexes of those that were refused and got the stand-in.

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
