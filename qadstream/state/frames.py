"""The state file's container.

    qadstream state <version>\\n
    frames, each: two 32-bit lengths, a JSON object, as many doubles as its key "arrays" declares,
        and since format 2 as many bytes as its key "blobs" declares
    a CRC-32 of all that came before

Numbers are little-endian. Every later version must keep the first line, by which older releases know it.
A reader skips frames, keys, arrays and blobs that it does not know, so an optional one needs no new version.
"""

import json
import re
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from operator import index
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from qadstream.columns import Floats

VERSION = 2

_LENGTHS = struct.Struct("<II")
_CHECKSUM = struct.Struct("<I")


class DamagedError(ValueError):
    pass


class NewerError(Exception):
    pass


class Frame(NamedTuple):
    fields: dict[str, Any]
    arrays: Mapping[str, Floats] = {}
    blobs: Mapping[str, bytes] = {}

    def encode(self) -> bytes:
        sizes = {name: len(array) for name, array in self.arrays.items()}
        blobs = {name: len(blob) for name, blob in self.blobs.items()}
        text = json.dumps(self.fields | {"arrays": sizes, "blobs": blobs}).encode()
        doubles = (np.ascontiguousarray(array, "<f8").data for array in self.arrays.values())
        return b"".join([_LENGTHS.pack(len(text), sum(sizes.values())), text, *doubles, *self.blobs.values()])


def write_frames(file: BinaryIO, encoded: Iterable[bytes | bytearray]) -> None:
    checksum = 0
    for chunk in chain([b"qadstream state %d\n" % VERSION], encoded):
        checksum = zlib.crc32(chunk, checksum)
        file.write(chunk)
    file.write(_CHECKSUM.pack(checksum))
    file.flush()


def read_frames(file: BinaryIO) -> Iterator[Frame]:
    """Raises NewerError or DamagedError. The checksum is verified before the first frame is given."""
    first_line = re.fullmatch(rb"qadstream state ([1-9][0-9]*)\n", file.readline(40))
    if not first_line:
        raise DamagedError("it does not start like a state file")
    if int(first_line[1]) > VERSION:
        raise NewerError(f"it has format {int(first_line[1])}, and this release knows only up to {VERSION}")
    end = _verified_end(file)
    file.seek(first_line.end())
    while file.tell() < end:
        text_bytes, doubles = _LENGTHS.unpack(file.read(_LENGTHS.size).ljust(_LENGTHS.size, b"\xff"))
        if file.tell() + text_bytes + 8 * doubles > end:
            raise DamagedError("a frame runs past the end")
        frame, sizes = _decode(file.read(text_bytes), np.frombuffer(file.read(8 * doubles), "<f8"))
        if file.tell() + sum(sizes.values()) > end:
            raise DamagedError("a frame runs past the end")
        yield frame._replace(blobs={name: file.read(size) for name, size in sizes.items()})


def _verified_end(file: BinaryIO) -> int:
    end, checksum = file.seek(0, 2) - _CHECKSUM.size, 0
    file.seek(0)
    for start in range(0, end, 1 << 20):
        checksum = zlib.crc32(file.read(min(1 << 20, end - start)), checksum)
    if file.read() != _CHECKSUM.pack(checksum):
        raise DamagedError("its checksum is wrong, so it was cut short or altered")
    return end


def _decode(text: bytes, doubles: Floats) -> tuple[Frame, dict[str, int]]:
    """Returns the frame, and the sizes of the blobs that follow it."""
    try:
        fields, arrays = json.loads(text), {}
        for name, size in fields.pop("arrays").items():
            arrays[name], doubles = doubles[:size], doubles[size:]
        sizes = {name: max(index(size), 0) for name, size in fields.pop("blobs", {}).items()}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise DamagedError("a frame cannot be read") from None
    return Frame(fields, arrays), sizes
