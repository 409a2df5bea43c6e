"""A server on loopback that takes Apprise's notifications."""

import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

SECRET = "t0p-s3cret"


@contextmanager
def receiver(statuses=(), release=None):
    """Give an Apprise URL, and the bodies that it gets. It answers with `statuses` first."""
    bodies, statuses = [], iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            if release:
                release.wait(60)
            self.send_response(next(statuses, 200))
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}?rto=60", bodies
        server.shutdown()
