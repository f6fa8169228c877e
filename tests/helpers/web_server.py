"""A web server on this machine that sends parts of files, and misbehaves on request."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from elephant_scc.core.workers import without_collection

HANG_UP = 0


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        status = server.fault(len(server.requests), self.path)
        content = server.files.get(self.path.partition("?")[0])
        if status == HANG_UP:
            return
        if status == 302:
            self.answer(302, b"", Location=server.moved_to)
        elif status == 200:
            self.answer(200, b"<html>Please sign in.</html>")
        elif status or content is None:
            self.answer(status or 404, b"")
        else:
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            body = content[first : last + 1]
            server.n_sent += len(body)
            part = f"bytes {first}-{first + len(body) - 1}/{len(content)}"
            self.answer(206, body, **{"Content-Range": part})

    def answer(self, status, body, **headers):
        self.send_response(status)
        for name, value in {**self.server.headers, **headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        """Keep the test's output clean."""


@contextmanager
def serving(files, monkeypatch):
    """`fault(n, path)` may give the status of the n-th request, from 1. No retry waits long."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("remfile.RemFile._num_request_retries", 1)
    monkeypatch.setattr("elephant_scc.io.read.remote._BACKOFF", 0)
    # HTTPServer would look up the machine's name, which can take half a minute on macOS.
    # h5py holds a lock while it waits for an answer, and takes the same one to free an object.
    # A collection of garbage on the server's thread would thus wait until the read timed out.
    with without_collection(), ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.headers, server.fault = files, {}, lambda n, path: None
        server.requests, server.n_sent = [], 0
        server.root = f"http://127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
