"""`qadstream` in a process of its own, forked from one that has done its imports, which take a second."""

import gc
import multiprocessing
import os
import signal
import sys
import time
from contextlib import suppress

from qadstream.cli import main

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [__name__, "qadstream.cli.run", "qadstream.fleet.worker", "qadstream.sources.grpc.otlp"]
)


class Forked:
    """As much of `subprocess.Popen` as the tests use. Standard error goes to the log."""

    def __init__(self, arguments, log):
        surroundings = dict(os.environ), os.getcwd(), str(log)  # noqa: PTH109
        self._process = _FORKS.Process(target=_run, args=(list(map(str, arguments)), *surroundings))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        assert self.poll() is not None, "it is still running"
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(arguments, environment, folder, log):
    gc.freeze()  # Or a collection would copy every page of the parent.
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    os.chdir(folder)
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
    main(arguments, prog_name="qadstream")
