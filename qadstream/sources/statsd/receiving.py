"""The datagrams that wait on a socket, as lines."""

import ctypes
import mmap
import os
import socket
import sys
from contextlib import suppress
from errno import EAGAIN, EINTR

import numpy as np


class OneByOne:
    """Makes a system call for each datagram."""

    def __init__(self, sock: socket.socket, largest: int, enough: int) -> None:
        self._socket = sock
        self._enough = enough
        # Pages of an anonymous map cost nothing until a datagram is large enough to touch them.
        self._buffer = memoryview(mmap.mmap(-1, enough + largest + 1))

    def receive(self) -> bytes:
        """Returns the datagrams, each with a newline, until none waits or there are enough bytes."""
        buffer, receive_into, used = self._buffer, self._socket.recv_into, 0
        with suppress(BlockingIOError):
            while used < self._enough:
                used += receive_into(buffer[used:-1]) + 1
                buffer[used - 1] = ord("\n")
        return bytes(buffer[:used])


# These are Linux's struct iovec and struct mmsghdr, as the kernel lays them out.
_VECTOR = np.dtype([("base", np.uintp), ("size", np.uintp)])
_HEADER = np.dtype(
    [
        *(("name", np.uintp), ("name_size", np.uint32), ("vectors", np.uintp), ("vector_count", np.uintp)),
        *(("control", np.uintp), ("control_size", np.uintp), ("flags", np.int32)),
    ],
    align=True,
)
_MESSAGE = np.dtype([("header", _HEADER), ("received", np.uint32)], align=True)
_SLOTS = 64


class ManyAtOnce:
    """Calls Linux's `recvmmsg`, which Python lacks. Raises AttributeError where libc lacks it too."""

    def __init__(self, sock: socket.socket, largest: int, enough: int) -> None:
        self._socket = sock
        self._enough = enough
        self._call = ctypes.CDLL(None, use_errno=True).recvmmsg
        self._call.argtypes = ctypes.c_int, ctypes.c_void_p, ctypes.c_uint, ctypes.c_int, ctypes.c_void_p
        stride = largest // 64 * 64 + 128  # With a power of two, the slots would share their cache lines.
        self._buffer = mmap.mmap(-1, _SLOTS * stride)
        self._starts = list(range(0, len(self._buffer), stride))
        self._vectors, messages = np.zeros(_SLOTS, _VECTOR), np.zeros(_SLOTS, _MESSAGE)
        self._vectors["base"] = np.add(self._starts, np.frombuffer(self._buffer, np.uint8).ctypes.data)
        self._vectors["size"] = largest
        messages["header"]["vectors"] = self._vectors.ctypes.data + _VECTOR.itemsize * np.arange(_SLOTS)
        messages["header"]["vector_count"] = 1
        self._messages, self._sizes = messages.ctypes.data, messages["received"]  # The view keeps them alive.

    def receive(self) -> bytes:
        buffer, datagrams, used, count = self._buffer, [], 0, _SLOTS
        while count == _SLOTS and used < self._enough:
            count = self._call(self._socket.fileno(), self._messages, _SLOTS, 0, None)
            if count < 0:
                if (error := ctypes.get_errno()) not in (EAGAIN, EINTR):
                    raise OSError(error, os.strerror(error))
                break
            sizes = self._sizes[:count].tolist()
            datagrams += [
                buffer[start : start + size] for start, size in zip(self._starts, sizes, strict=False)
            ]
            used += sum(sizes) + count
        return b"\n".join([*datagrams, b""])


def quickest(sock: socket.socket, largest: int, enough: int) -> OneByOne | ManyAtOnce:
    """The socket must not block, and no datagram may be longer than `largest`."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            return ManyAtOnce(sock, largest, enough)
    return OneByOne(sock, largest, enough)
