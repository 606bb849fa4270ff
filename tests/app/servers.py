"""A workbench that a test starts for itself, on the loopback address."""

import http.client
import json
import os
import re
import subprocess
import sys
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlencode

from annika.app import commands
from tests.workflow.bench import wait_until


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Server:
    def __init__(self, folder, *options, **variables):
        self.folder = folder
        command = [
            sys.executable,
            "-m",
            "annika",
            "app",
            str(folder),
            "--no-browser",
            "--port",
            "0",
            *options,
        ]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=os.environ | variables
        )
        self.address = next(line.strip() for line in self.process.stdout if "http://" in line)
        port, self.token = re.fullmatch(r"http://127\.0\.0\.1:(\d+)/\?token=(\S+)", self.address).groups()
        self.port = int(port)

    def request(self, path, /, body=None, headers=None, **query):
        """With the token, unless `token` says otherwise. A body makes it a POST."""
        query = {key: value for key, value in ({"token": self.token} | query).items() if value is not None}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(
                "GET" if body is None else "POST",
                f"{path}?{urlencode(query)}",
                None if body is None else json.dumps(body),
                {"Content-Type": "application/json"} | (headers or {}),
            )
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())

    def api(self, route, body=None, **query):
        answer = self.request(f"/api/{route}", body, **query)
        assert answer.status == 200, answer.body
        return answer.json

    def ended(self, run):
        """The run, once it has left the queue."""
        wait_until(lambda: self.api("run", run=run)["state"] not in ("queued", "running"))
        return self.api("run", run=run)

    def kill(self):
        """The server alone. Its runs go on."""
        self.process.kill()
        self.process.communicate()


@contextmanager
def serving(folder, *options, **variables):
    server = Server(folder, *options, **variables)
    try:
        yield server
    finally:
        if server.process.returncode is None:
            commands.kill(server.process.pid)  # with its runs
            server.process.communicate()
