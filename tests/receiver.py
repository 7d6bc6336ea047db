"""A receiver of webhooks on loopback."""

import base64
import threading
from collections import defaultdict
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()
SILENT = None


class Receiver(ThreadingHTTPServer):
    """It answers a path with the statuses in `answers[path]`, one after another, and then with 204."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answers, self.posts, self.connections = defaultdict(list), defaultdict(list), 0
        self.closing = threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def verify_request(self, *_):
        self.connections += 1
        return True

    def verified(self, path):
        """The bodies that have come, as the Standard Webhooks library reads them."""
        return [Webhook(SECRET).verify(body, headers) for body, headers in self.posts[path]]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, answers = self.rfile.read(int(self.headers["Content-Length"])), self.server.answers[self.path]
        status = answers.pop(0) if answers else 204
        self.server.posts[self.path].append((body, dict(self.headers)))
        if status is SILENT:
            self.server.closing.wait(60)
            return
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Location", f"{self.server.url}/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass
