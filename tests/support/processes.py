"""The video streaming example as separate processes."""

import itertools
import os
import re
import signal
import socket
import subprocess
import tempfile
import threading
import time
import unittest
from pathlib import Path

from project import BUILD

EXAMPLES = BUILD / "examples"
STREAMING_1 = BUILD / "tests" / "compatibility" / "video_streaming" / "video_streaming_1"
CERTIFICATES = BUILD / "tests" / "certificates"
PATIENCE = 60
HOST = f"127.{1 + (os.getpid() >> 16)}.{os.getpid() >> 8 & 255}.{os.getpid() & 255}"
PORTS = itertools.count(7001)


class Process:
    """A program whose output can be waited for."""

    def __init__(self, *command, **options):
        self.popen = subprocess.Popen([str(part) for part in command], stdout=subprocess.PIPE,
                                      stderr=subprocess.STDOUT, text=True, errors="replace", **options)
        self.output = ""
        self.changed = threading.Condition()
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self):
        for line in self.popen.stdout:
            with self.changed:
                self.output += line
                self.changed.notify_all()

    def heard(self, pattern, times=1, patience=PATIENCE):
        with self.changed:
            return self.changed.wait_for(lambda: len(re.findall(pattern, self.output)) >= times, patience)

    def says(self, pattern, times=1):
        assert self.heard(pattern, times), f"no {pattern!r} in:\n{self.output[-10000:]}"

    def signal(self, number):
        self.popen.send_signal(number)

    def wait(self):
        code = self.popen.wait(PATIENCE)
        self.reader.join()
        return code

    def close(self):
        self.signal(signal.SIGKILL)
        self.wait()
        self.popen.stdout.close()
        assert "Sanitizer" not in self.output and "runtime error" not in self.output, self.output


def backends():
    """Those that this build and this machine have."""
    probe = subprocess.run([STREAMING_1, "--role", "Client", "--config", "/dev/null"], text=True,
                           env={**os.environ, "COLLOQUY_BACKEND": "io_uring"}, capture_output=True, check=False)
    return ["epoll"] if "not available" in probe.stdout + probe.stderr else ["epoll", "io_uring"]


def for_each_network(base):
    """A copy of a test class for each back end, with and without TLS."""
    secure = [False, True] if os.environ["COLLOQUY_HAS_TLS"] == "1" else [False]
    names = {(backend, tls): f"{base.__name__}_{backend}{'_tls' if tls else ''}" for backend in backends() for tls in secure}
    return {name: type(name, (base, unittest.TestCase), {"backend": backend, "tls": tls})
            for (backend, tls), name in names.items()}


class Streaming:
    """A base for tests, whose `backend` and `tls` say how the nodes talk."""

    program = STREAMING_1  # whose protocol the Python peers and the recorded bytes speak
    backend = "epoll"
    tls = False

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.library = self.folder / "library"
        self.library.mkdir()
        self.film = os.urandom(600_000)
        (self.library / "film").write_bytes(self.film)
        self.addresses = {role: (HOST, next(PORTS)) for role in ("Auth", "Server")}

    def start(self, role, *arguments, settings="", prefix=(), **options):
        text = f'backend = "{self.backend}"\n{settings}\n'
        if self.tls:
            text += (f'[tls]\ncertificate = "{CERTIFICATES / role}.pem"\nkey = "{CERTIFICATES / role}.key"\n'
                     f'ca = "{CERTIFICATES}/ca.pem"\n')
        for name in ("Client", "Auth", "Server"):
            text += f'[roles.{name}]\ncertificate_name = "{name}.test"\n'
            if name in self.addresses:
                text += 'address = "{}:{}"\n'.format(*self.addresses[name])
        config = self.folder / f"{role}-{next(PORTS)}.toml"
        config.write_text(text)
        process = Process(*prefix, self.program, self.library, "--role", role, "--config", config,
                          *arguments, **options)
        self.addCleanup(process.close)
        return process

    def await_listener(self, role):
        for _ in range(PATIENCE * 100):
            try:
                return socket.create_connection(self.addresses[role]).close()
            except ConnectionRefusedError:
                time.sleep(0.01)
        self.fail(f"{role} does not listen")
