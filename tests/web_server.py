"""A back end for nginx, and a webhook for Alertmanager."""

import json
import random
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        time.sleep(random.uniform(0.04, 0.06) + self.server.delay * self.path.startswith("/cart"))
        self._answer()

    def do_POST(self):
        notification = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.alerts += notification.get("alerts", [])
        self.server.notifications.append(notification)
        self._answer()

    def _answer(self):
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def server(port=0):
    with ThreadingHTTPServer(("127.0.0.1", port), Handler, bind_and_activate=False) as made:
        made.delay, made.alerts, made.notifications, made.request_queue_size = 0, [], [], 128
        made.server_bind()
        made.server_activate()
        made.address = f"127.0.0.1:{made.server_port}"
        threading.Thread(target=made.serve_forever, daemon=True).start()
        try:
            yield made
        finally:
            made.shutdown()
