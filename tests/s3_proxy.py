"""A proxy on loopback that stands before the tests' S3 server, and fails on demand."""

import contextlib
import http.client
import http.server
import threading

FAULTS = {
    "busy": "the answer is 503",
    "dropped": "the connection closes before the request is passed on",
    "lost": "the request is passed on, and the connection closes before the answer",
    "cut": "half of the answer's body arrives",
}
LACKING = "lacking"  # the answer is 501, as from a service without that feature
_OWN_HEADERS = {"connection", "transfer-encoding", "content-length"}


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def _pass_on(self, body):
        with contextlib.closing(http.client.HTTPConnection(self.server.upstream)) as link:
            link.request(self.command, self.path, body, dict(self.headers))
            answer = link.getresponse()
            return answer.status, answer.getheaders(), answer.read()

    def _serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = f"{self.command} {self.path} {self.headers.get('Range', '')}"
        if "If-None-Match" in self.headers:
            request += "If-None-Match"
        self.server.requests.append(request)
        fault = self.server.fault(request)
        status, headers, data = 503, [], b"<Error><Code>SlowDown</Code></Error>"
        if fault == LACKING:
            status, data = 501, b"<Error><Code>NotImplemented</Code></Error>"
        elif fault not in ("busy", "dropped"):
            status, headers, data = self._pass_on(body)
        self.close_connection = fault in ("dropped", "lost", "cut")
        if fault in ("dropped", "lost"):
            return
        length = {k.lower(): x for k, x in headers}.get("content-length", 0)
        self.send_response_only(status)
        self.send_header("Content-Length", length if self.command == "HEAD" else len(data))
        for key, value in headers:
            if key.lower() not in _OWN_HEADERS:
                self.send_header(key, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(data[: len(data) // 2] if fault == "cut" else data)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _serve  # noqa: N815


class Proxy(http.server.ThreadingHTTPServer):
    """`fault` gives one of FAULTS, or None, for a request such as "GET /bucket/key bytes=0-9"."""

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = upstream.removeprefix("http://")
        self.endpoint = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.fault = lambda _: None
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, *_):
        pass  # a client has gone

    def close(self):
        self.shutdown()
        self.server_close()
