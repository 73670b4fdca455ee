"""Binding sockets, with errors that say what to do."""

import asyncio
import errno
import logging
import os
import socket
import struct
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from qadstream.base.errors import StartError
from qadstream.config.fields import Address
from qadstream.config.schema import Limits

log = logging.getLogger(__name__)

_CURES = {
    errno.EADDRINUSE: "stop what is listening there, or choose another address",
    errno.EADDRNOTAVAIL: "use an address of this machine",
    errno.EACCES: "choose a port above 1023, or a directory that this user can write",
    errno.ENOENT: "create its directory first",
}
_SO_MEMINFO = 55  # Only Linux has this, and the socket module has no name for it.
_BACKLOG = 512
# A peer that has vanished is noticed in two minutes, and a firewall on the way sees that the rest are in use.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}


def bind(address: Address, kind: socket.SocketKind) -> socket.socket:
    """Returns a non-blocking socket on an address. A stream socket is listening already."""
    sock = None
    try:
        # Clients that say "localhost" mostly speak IPv4, so that comes first.
        family, _, protocol, _, resolved = min(
            socket.getaddrinfo(*address, type=kind), key=lambda each: each[0]
        )
        sock = socket.socket(family, kind, protocol)
        if kind == socket.SOCK_STREAM:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind(resolved)
        if kind == socket.SOCK_STREAM:
            sock.listen(_BACKLOG)
    except (OSError, UnicodeError) as error:
        if sock:
            sock.close()
        raise _cannot_listen(f"{'tcp' if kind == socket.SOCK_STREAM else 'udp'} {address}", error) from None
    sock.setblocking(False)
    return sock


def bind_unix(path: Path, kind: socket.SocketKind) -> socket.socket:
    sock = socket.socket(socket.AF_UNIX, kind)
    try:
        if path.is_socket() and not _is_listened_on(path):
            path.unlink()
        sock.bind(os.fspath(path))
        path.chmod(0o622)  # Any local user may send, as over UDP; the directory can restrict that.
        if kind == socket.SOCK_STREAM:
            sock.listen(_BACKLOG)
    except (OSError, ValueError) as error:
        sock.close()
        raise _cannot_listen(str(path), error) from None
    sock.setblocking(False)
    return sock


def bound_address(sock: socket.socket) -> Address:
    return Address(*sock.getsockname()[:2])


def enlarge_receive_buffer(sock: socket.socket, wanted: int) -> int:
    """Ask for a buffer, and return the size that the kernel grants."""
    while wanted > sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF):
        with suppress(OSError):  # Linux grants what it can; the BSDs refuse what is too much.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, wanted)
            break
        wanted //= 2
    return sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)


def keep_alive(sock: socket.socket) -> None:
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEP_ALIVE.items():
        if hasattr(socket, name):
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def kernel_drops(sock: socket.socket) -> int:
    """Returns how many datagrams found the buffer full, modulo 2**32. Only Linux tells."""
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            return int(struct.unpack("9I", sock.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36))[8])
    return 0


async def serve_clients(
    listener: socket.socket,
    serve: Callable[[socket.socket], Awaitable[None]],
    limits: Callable[[], Limits],
    make_room: Callable[[], bool],
) -> None:
    """Accept connections until cancelled, and close one past the limit unless room is made for it."""
    connected: set[socket.socket] = set()

    async def run(client: socket.socket) -> None:
        try:
            with client, suppress(OSError):
                await serve(client)
        finally:
            connected.remove(client)

    async with asyncio.TaskGroup() as tasks:
        while True:
            await readable(listener)
            try:
                for _ in range(64):
                    client, _peer = listener.accept()
                    client.setblocking(False)
                    if len(connected) < limits().connections or make_room():
                        connected.add(client)
                        tasks.create_task(run(client))
                        await asyncio.sleep(0)  # Once it has begun, it can make room for the next.
                    else:
                        client.close()
            except (BlockingIOError, ConnectionAbortedError):
                pass
            except OSError as error:  # Running out of files must not end the open connections.
                why = error.strerror
                log.warning("cannot accept a connection: %s; raise ulimit -n", why, extra={"topic": "accept"})
                await asyncio.sleep(1)


async def readable(sock: socket.socket) -> None:
    loop = asyncio.get_running_loop()
    ready = asyncio.Event()
    loop.add_reader(sock.fileno(), ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(sock.fileno())


async def whenever_readable(sock: socket.socket, read: Callable[[], object]) -> None:
    """Call `read` from the event loop itself, until cancelled or until it raises."""
    loop = asyncio.get_running_loop()
    failed: asyncio.Future[None] = loop.create_future()

    def call() -> None:
        try:
            read()
        except Exception as error:
            if not failed.done():
                failed.set_exception(error)

    loop.add_reader(sock.fileno(), call)
    try:
        await failed
    finally:
        loop.remove_reader(sock.fileno())


def _is_listened_on(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(os.fspath(path)) != errno.ECONNREFUSED


def _cannot_listen(place: str, error: Exception) -> StartError:
    cure = _CURES.get(getattr(error, "errno", 0), "check the address")
    return StartError(f"cannot listen on {place}: {getattr(error, 'strerror', None) or error}; {cure}")
