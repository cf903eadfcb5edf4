"""Talking to a console that a test has started, as its page does."""

import http.client
import json
import time
from urllib.parse import parse_qs, quote, urlsplit

PATIENCE = 60.0


def until(condition):
    """Waits for a true value, and returns it."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


class RefusedError(Exception):
    pass


class Client:
    def __init__(self, url):
        parts = urlsplit(url)
        assert parts.hostname == "127.0.0.1"
        self.url, self.port, self.token = url, parts.port, parse_qs(parts.query)["token"][0]

    def send(self, method, path, body=None, **headers):
        """The response as it came, with its `text`."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            response.text = response.read().decode(errors="replace")
            return response
        finally:
            connection.close()

    def _answer(self, method, path, body=None):
        while True:
            response = self.send(method, path, body, Authorization=f"Bearer {self.token}")
            answer = json.loads(response.text)
            if response.status != 200:
                raise RefusedError(answer["error"])
            if not answer.get("pending"):
                return answer

    def ask(self, name, **question):
        return self._answer("GET", f"/api/{name}?q={quote(json.dumps(question))}")

    def act(self, name, **order):
        return self._answer("POST", f"/api/{name}", json.dumps(order))

    def reach(self, phase):
        return until(lambda: (state := self.ask("state"))["phase"] == phase and state)
