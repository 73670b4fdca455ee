"""A file source on a stepped clock, beside a disk whose files carry that clock's times."""

import json
import os
import shutil
from collections import Counter

from pydantic import TypeAdapter

from qadstream.config.schema import Limits
from qadstream.config.sources import FileSource
from qadstream.inputs.samples.rejections import Rejections
from qadstream.sources.bookmarks import Bookmarks
from qadstream.sources.files.reader import FileReader
from qadstream.sources.files.tail import POLL_SECONDS
from qadstream.sources.reader import SourceContext

NUMBERS = {"format": "regex", "pattern": r"^(?:(?P<time>\d+) )?(?P<value>\d+)$"}
BOOKMARKS = TypeAdapter(Bookmarks)


class Tailing:
    def __init__(self, folder, pattern="app.log", **keys):
        self.folder = folder
        self.keys = {
            "type": "file",
            "path": str(folder / pattern),
            **(keys if "format" in keys else NUMBERS | keys),
        }
        self.limits = Limits(line=1000)
        self.now = (
            4e9  # Later than the real time, so that no file seems to have changed after its last write.
        )
        self.reader = self.saved = None
        self.values, self.times, self.rejected, self.events = [], {}, Counter(), Counter()

    def write(self, text, name="app.log"):
        with (self.folder / name).open("a") as file:
            file.write(text)
        self.stamp(name)

    def stamp(self, name):
        self.now += 0.25
        os.utime(self.folder / name, (self.now, self.now))

    def rename(self, new="app.log.1", name="app.log"):
        (self.folder / name).rename(self.folder / new)

    def copy(self, new="app.log.1", name="app.log"):
        shutil.copyfile(self.folder / name, self.folder / new)
        self.stamp(new)

    def truncate(self, name="app.log"):
        os.truncate(self.folder / name, 0)
        self.stamp(name)

    def copytruncate(self, new="app.log.1"):
        self.copy(new)
        self.truncate()

    def context(self):
        def submit(batch):
            self.values += map(int, batch.values)
            if len(batch.times):
                self.times |= zip(map(int, batch.values), batch.times, strict=True)
            self.rejected.update({reason: each.count for reason, each in batch.rejections.items()})
            return Rejections()

        return SourceContext(
            name="log",
            config=FileSource.model_validate(self.keys),
            limits=self.limits,
            wanted=frozenset(),
            suspect_labels=frozenset(),
            now=lambda: self.now,
            submit=submit,
            needs_back_pressure=lambda: False,
            count_events=self.events.update,
            save_soon=lambda: None,
            access_control=None,
            resume=self.saved and (self.saved[0], BOOKMARKS.validate_python(json.loads(self.saved[1]))),
        )

    def start(self):
        self.reader = FileReader(self.context(), lambda: round(self.now * 1e9))
        self.reader.open()
        return self

    def save(self):
        self.saved = self.now, json.dumps(BOOKMARKS.dump_python(self.reader.bookmarks()))

    def kill(self):
        if self.reader:
            self.reader.close()
        self.reader = None

    def stop(self):
        self.save()
        self.kill()

    def reload(self):
        self.reader.attach(self.context())

    def poll(self, seconds=POLL_SECONDS):
        """The values that are new after so long a wait."""
        before = len(self.values)
        self.now += seconds
        list(self.reader.poll())
        return sorted(self.values[before:])

    def settle(self):
        return sorted(self.poll() + self.poll(1) + self.poll(1))
