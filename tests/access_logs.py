"""Made-up nginx access logs."""

import time

import numpy as np

STOCK = (
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
    '"$http_referer" "$http_user_agent"'
)
TIMED = f'{STOCK} rt=$request_time upstream_addr="$upstream_addr"'
BACK_ENDS = [f"192.0.2.{number}:80" for number in range(1, 5)]


def line(at, path="/cart", seconds=0.03, back_end=BACK_ENDS[0], status=200, agent="curl/8"):
    """With no seconds, a line of the stock format."""
    when = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(at))
    stock = f'192.0.2.99 - - [{when}] "GET {path} HTTP/1.1" {status} 5 "-" "{agent}"'
    return f"{stock}\n" if seconds is None else f'{stock} rt={seconds:.3f} upstream_addr="{back_end}"\n'


def traffic(start, end, rate=1, path="/cart", slowness=lambda at, back_end: 1):
    """Requests of about 30 ms, to the back ends in turn."""
    random, lines = np.random.default_rng(0), []
    for number, at in enumerate(np.arange(start, end, 1 / rate).tolist()):
        back_end = BACK_ENDS[number % len(BACK_ENDS)]
        lines.append(line(at, path, 0.03 * random.lognormal(0, 0.2) * slowness(at, back_end), back_end))
    return "".join(lines)


def append(path, text):
    with path.open("a") as file:
        file.write(text)
