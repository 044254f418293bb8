"""A real `ecg-review` process on 127.0.0.1, and plain requests to it."""

import http.client
import json
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

CHECKOUT = Path(__file__).parents[2]
PROGRAM = "import sys; from ecg_lightning.cli.review import main; sys.exit(main())"
PATIENCE_S = 120


class Running:
    def __init__(self, process):
        self.process = process
        line = next(line for line in process.stdout if "http://" in line)
        self.address = line.split()[-1]
        parts = urlsplit(self.address)
        self.host, self.port, self.root = parts.netloc, parts.port, parts.path

    def ask(self, path, body=None, headers=None):
        """Return the status, the headers and the body. A path that starts with a slash lacks the token."""
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        all_headers = ({} if body is None else {"Content-Type": "application/json"}) | (headers or {})
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)) as connection:
            target = path if path.startswith("/") else self.root + path
            connection.request("GET" if body is None else "POST", target, content, all_headers)
            response = connection.getresponse()
            return response.status, response.headers, response.read()

    def get(self, what, recording=0):
        status, _, body = self.ask(f"api/recordings/{recording}/{what}")
        assert status == 200, body
        return json.loads(body)

    def decide(self, revision, recording=0, **action):
        status, _, body = self.ask(f"api/recordings/{recording}/decisions", {"revision": revision, "action": action})
        return status, json.loads(body)


@contextmanager
def running(folder):
    """Review the recordings of `folder/in` into `folder/out`."""
    command = [sys.executable, "-c", PROGRAM, "in", "--out=out", "--port=0", "--no_browser"]
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT)}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Running(process)
        finally:
            process.kill()
