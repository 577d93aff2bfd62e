"""A small DICOMweb server on loopback that can be told to misbehave."""

import hashlib
import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.files import to_bytes


def multipart(*parts, kind="application/dicom"):
    """A reply: its status, headers and body."""
    body = b"".join(b"--edge\r\nContent-Type: %s\r\n\r\n%s\r\n" % (kind.encode(), p) for p in parts)
    return 200, {"Content-Type": 'multipart/related; boundary="edge"'}, body + b"--edge--\r\n"


def as_json(value):
    return 200, {"Content-Type": "application/dicom+json"}, json.dumps(value).encode()


class Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_GET(self):
        pacs = self.server
        self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
        pacs.paths.append(self.path)
        reply = pacs.meddle(self) or pacs.answer(self)
        if reply == "hang up":
            self.close_connection = True
            return
        status, headers, body = reply
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
        self.close_connection = "Content-Length" in headers

    do_POST = do_GET

    def log_message(self, *_):
        pass


class MockPacs(ThreadingHTTPServer):
    """`meddle` sees each request first, and may give a reply in place of the proper one."""

    request_queue_size = 128

    def reset(self):
        self.datasets, self.paths, self.meddle = {}, [], lambda request: None

    def add(self, dataset):
        self.datasets[dataset.SOPInstanceUID] = dataset
        return dataset

    def model(self, dataset):
        return {tag: value for tag, value in dataset.to_json_dict().items() if tag != "7FE00010"}

    def answer(self, request):
        if listing := re.search(r"/instances\?.*offset=(\d+)", request.path):
            page = list(self.datasets.values())[int(listing[1]) :][:2]  # capped, with no warning
            return as_json(list(map(self.model, page))) if page else (204, {}, b"")
        asked = re.search(r"/instances/([\d.]+)(/metadata|/frames/(\d+))?$", request.path)
        if not (dataset := asked and self.datasets.get(asked[1])):
            return 404, {}, b""
        if asked[2] == "/metadata":
            return as_json([self.model(dataset)])
        if asked[3]:
            frames = dataset.pixel_array.reshape(dataset.get("NumberOfFrames", 1), -1)
            return multipart(frames[int(asked[3]) - 1].tobytes(), kind="application/octet-stream")
        status, headers, body = multipart(to_bytes(dataset))
        etag = f'"{hashlib.sha256(body).hexdigest()}"'
        if request.headers["if-none-match"] == etag:
            return 304, {}, b""
        return status, headers | {"ETag": etag}, body

    def handle_error(self, *_):
        """Clients that give up are part of the tests."""


@contextmanager
def mock_pacs(tls=None):
    with MockPacs(("127.0.0.1", 0), Handler) as pacs:
        pacs.reset()
        if tls:
            pacs.socket = tls.wrap_socket(pacs.socket, server_side=True)
        pacs.origin = f"http{'s' if tls else ''}://127.0.0.1:{pacs.server_port}"
        pacs.url = f"{pacs.origin}/dicom-web"
        threading.Thread(target=pacs.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield pacs
        finally:
            pacs.shutdown()
