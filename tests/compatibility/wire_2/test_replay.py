"""Plays each side of a recorded connection of release 2 against today's node on the other side."""

import socket
import struct
import unittest
from collections import namedtuple
from pathlib import Path

import msgpack
from processes import PATIENCE, Process
from project import BUILD

NODE = BUILD / "tests" / "compatibility" / "wire_2" / "wire_2_node"
HEADER = struct.Struct(">IBI")
Frame = namedtuple("Frame", "sender name kind stream body")

# A node may leave these out, or cut them differently. What the other side's roles receive shows that they were right.
OPTIONAL = {"bound", "end", "fragment", "resign"}
# How many elements of these are the same in every run. A later release may add elements at the end.
FIXED_ELEMENTS = {"describe": 6, "bind": 7, "meet": 7, "kill": 2, "suspect": 3, "verdict": 1}


def recording():
    for line in (Path(__file__).parents[1] / "stored" / "release_2.wire").read_text().splitlines():
        if not line.startswith("#"):
            sender, name, header, *pieces = line.split()
            _, kind, stream = HEADER.unpack(bytes.fromhex(header))
            repeated = (piece.partition("*") for piece in pieces)
            yield Frame(sender, name, kind, stream,
                        b"".join(bytes.fromhex(digits) * int(times or 1) for digits, _, times in repeated))


class Replay(unittest.TestCase):
    def start(self, *arguments):
        process = Process(NODE, *arguments)
        self.addCleanup(process.close)
        return process

    def play(self, side, link):
        """Sends the frames of `side`, each once the other side has sent those that came before it."""
        link.settimeout(PATIENCE)
        self.incoming = self.enterContext(link.makefile("rb"))
        self.unmatched = []
        self.streams = {0: 0}  # From the recording's numbers to this connection's. The caller chooses them.
        for frame in recording():
            if frame.sender == side:
                stream = self.streams.setdefault(frame.stream, frame.stream)
                link.sendall(HEADER.pack(len(frame.body), frame.kind, stream) + frame.body)
            elif frame.name not in OPTIONAL:
                self.expect(frame)

    def expect(self, recorded):
        def matches(kind, stream, _):
            anywhere = recorded.name == "describe"
            return kind == recorded.kind and (anywhere or stream == self.streams.get(recorded.stream, stream))

        while not (found := next((each for each in self.unmatched if matches(*each)), None)):
            header = self.incoming.read(HEADER.size)
            self.assertTrue(header, f"the node hung up before its {recorded.name} on stream {recorded.stream}")
            size, kind, stream = HEADER.unpack(header)
            self.unmatched.append((kind, stream, self.incoming.read(size)))
        self.unmatched.remove(found)
        _, stream, body = found
        self.streams.setdefault(recorded.stream, stream)
        if recorded.name == "open":
            self.streams[msgpack.unpackb(recorded.body)[0]] = msgpack.unpackb(body)[0]
        elif recorded.name == "data":
            self.assertEqual(body, recorded.body)
        elif count := FIXED_ELEMENTS.get(recorded.name):
            self.assertEqual(msgpack.unpackb(body)[:count], msgpack.unpackb(recorded.body)[:count])

    def test_a_server_answers_the_recorded_caller(self):
        server = self.start("serve")
        server.says(r":\d+\n")
        host, port = server.output.strip().split(":")
        self.play("caller", self.enterContext(socket.create_connection((host, int(port)), PATIENCE)))
        for line in ("asked for tea for tenant 7", "asked for milk", "asked for 70000 bytes", "asked for secret",
                     "the voter crashed", "swapped for 1 at table 12"):
            server.says(f"\n{line}\n")

    def test_a_caller_understands_the_recorded_server(self):
        listener = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(PATIENCE)
        caller = self.start("call", f"127.0.0.1:{listener.getsockname()[1]}")
        link = self.enterContext(listener.accept()[0])
        self.play("server", link)
        link.shutdown(socket.SHUT_WR)
        self.assertEqual(caller.wait(), 0, caller.output)
        self.assertEqual(caller.output.splitlines()[:6],
                         ["found tea!", "found milk!", "found 70001 bytes", "cancelled by Server", "abstains on 5",
                          "swapped for 2 at table 12"])


if __name__ == "__main__":
    unittest.main()
