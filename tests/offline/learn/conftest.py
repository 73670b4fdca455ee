import time

import pytest
import yaml

from qadstream.config.load import load_config
from qadstream.state.contents import Restored
from qadstream.state.frames import read_frames
from qadstream.state.moment import Moment
from tests.access_logs import TIMED
from tests.harness import invoke


class Host:
    """A folder with an nginx log, a config for it and a state directory."""

    def __init__(self, folder):
        self.folder, self.now = folder, int(time.time())
        self.log, self.state, self.file = folder / "access.log", folder / "state/state", folder / "learn.yaml"
        self.log.touch()
        self.source = {"type": "file", "path": str(self.log), "format": "nginx", "log_format": TIMED}
        self.source["routes"] = ["/cart", "/search"]
        self.monitor = {"name": "nginx", "by": "route", "suspects": "upstream_addr"}
        self.keys = {
            "state_dir": str(self.state.parent),
            "sources": {"nginx": self.source},
            "monitors": [self.monitor],
        }

    def learn(self, *arguments, interval="30s", status=0):
        self.file.write_text(yaml.safe_dump(self.keys | {"interval": interval}))
        result = invoke("learn", "-c", self.file, *(arguments or sorted(self.folder.glob("access.log*"))))
        assert result.exit_code == status, result.stderr
        return result

    def restored(self, at):
        """As an agent that starts at this Unix time would find it."""
        with self.state.open("rb") as file:
            return Restored(read_frames(file), load_config(self.file, print), Moment(at, at, "", 0))


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path)
