"""Install the project into a clean environment, and use it from outside the checkout.

With no argument it builds a wheel and installs that. With --lowest, it takes each dependency at the lowest
version that the project declares. Any other argument is another requirement, such as a git URL.
WHEEL_PYTHON names another interpreter to install it for.
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from urllib.request import urlopen

from scripts.generate import EXPORTED, ROOT

_EXTRAS = "grpc", "kafka", "otlp"


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (each for extra in _EXTRAS for each in project["optional-dependencies"][extra])
    return [each.replace(">=", "==") for each in (*project["dependencies"], *extras) if ">=" in each]


def install(folder: Path, argument: str | None) -> Path:
    if argument in (None, "--lowest"):
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT], check=True)
        requirements = [str(next(folder.glob("*.whl"))), *(lowest_versions() if argument else ())]
    else:
        requirements = [str(argument)]
    subprocess.run([os.environ.get("WHEEL_PYTHON", sys.executable), "-m", "venv", folder / "env"], check=True)
    subprocess.run([folder / "env/bin/pip", "install", "--quiet", *requirements], check=True)
    if argument == "--lowest":
        modules = "qadstream.fleet.worker, qadstream.sources.grpc.otlp, qadstream.sources.http.otlp"
        subprocess.run([folder / "env/bin/python", "-c", f"import {modules}"], check=True, cwd=folder)
    return folder / "env/bin/qadstream"


def exports_within(seconds: float, metric: str, *command: Path | str) -> bool:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as agent:
        try:
            deadline = time.monotonic() + seconds
            while agent.poll() is None and time.monotonic() < deadline:
                time.sleep(1)
                with suppress(OSError), urlopen("http://127.0.0.1:19683/metrics", timeout=5) as reply:
                    if metric in reply.read().decode():
                        return True
            return False
        finally:
            agent.terminate()


def last_half_hour() -> str:
    now = int(time.time())
    return "".join(
        f"::1 - - [{time.strftime('%d/%b/%Y:%H:%M:%S +0000', time.gmtime(at))}] "
        f'"GET /users/{at % 97} HTTP/1.1" 200 5 "-" "curl" rt=0.0{30 + at % 7}\n'
        for at in range(now - 1800, now)
    )


def check(program: Path) -> None:
    for name, path in EXPORTED.items():
        if subprocess.check_output([program, "export", name]) != path.read_bytes():
            sys.exit(f"the installed 'export {name}' differs from {path}")
    Path("access.log").write_text(last_half_hour())
    Path("qadstream.yaml").write_bytes(subprocess.check_output([program, "init", "access.log"]))
    subprocess.run([program, "learn", "-c", "qadstream.yaml", "access.log"], check=True)
    learned = 'qadstream_usual_median_seconds{monitor="nginx",route="/users/{id}"}'
    if not exports_within(60, learned, program, "run", "-c", "qadstream.yaml"):
        sys.exit("the installed agent cannot page after 'learn'")
    if not exports_within(120, 'suspect="pod=web-3"', program, "demo"):
        sys.exit("the installed demo named no suspect within two minutes")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        installed = install(Path(scratch), next(iter(sys.argv[1:]), None))
        os.chdir(scratch)
        os.environ["XDG_STATE_HOME"] = scratch
        check(installed)
    print("the installed init, learn, run, export and demo work")
