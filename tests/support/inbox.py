"""A local web server that stands in for a notification service, and can go away and come back."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from . import free_port

SECRET = "s3cret-topic"


class Inbox:
    def __init__(self):
        self.port, self.alerts, self.beats, self.status = free_port(), [], 0, 200
        self.url = f"ntfy://127.0.0.1:{self.port}/{SECRET}?mode=private"
        self._server = None

    def __enter__(self):
        inbox = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                inbox.beats += inbox.status == 200
                self.send_response(inbox.status)
                self.end_headers()

            def do_POST(self):
                alert, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), inbox.status
                inbox.alerts += [alert] if status == 200 else []
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def write_files(self, folder):
        """Returns the rig file's table."""
        (folder / "alerts.txt").write_text(f"# phones\n\n{self.url}\n", encoding="utf-8")
        (folder / "beat.txt").write_text(f"http://127.0.0.1:{self.port}/{SECRET}", encoding="utf-16")
        return {"urls_file": "alerts.txt", "heartbeat_file": "beat.txt", "heartbeat_every": "1 s"}

    def titled(self, words):
        return [alert["message"] for alert in self.alerts if words in alert["title"]]
