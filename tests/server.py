"""A stand-in for PhysioNet on the loopback interface, which can drop, stall and corrupt."""

import hashlib
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Mirror(ThreadingHTTPServer):
    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.root = root
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.faults = defaultdict(list)
        """By file name, what happens to its next requests."""
        self.requested = []
        self.closing = threading.Event()

    def folder(self, name):
        path = self.root / name / "1.0.0"
        path.mkdir(parents=True, exist_ok=True)
        return path

    def publish(self, name, records=None):
        folder = self.folder(name)
        if records:
            (folder / "RECORDS").write_text("".join(f"{record}\n" for record in records))
        files = sorted(path for path in folder.iterdir() if path.name != "SHA256SUMS.txt")
        lines = [f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.name}\n" for path in files]
        (folder / "SHA256SUMS.txt").write_text("".join(lines))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.server.root / self.path.lstrip("/")
        self.server.requested.append(path.name)
        faults = self.server.faults[path.name]
        fault = faults.pop(0) if faults else None
        if fault == "busy" or not path.is_file():
            self.send_error(503 if fault else 404)
            return
        content = path.read_bytes()
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        if fault == "corrupt":
            content = b"?" + content[1:]
        self.wfile.write(content[: len(content) // 2] if fault in ("drop", "stall") else content)
        if fault == "stall":
            self.server.closing.wait(10)

    def log_message(self, *args):
        pass
