"""Replays a recorded session of wire version 1 against the video streaming example."""

import socket
import struct
import unittest
from pathlib import Path

from processes import Streaming

RECORDING = (Path(__file__).parent / "stored" / "release_1.wire").read_text()


class Recorded(Streaming, unittest.TestCase):
    def test_the_node_answers_as_it_did(self):
        (self.library / "film").write_bytes(b"12345")
        self.start("Server")
        auth = self.start("Auth")
        self.await_listener("Auth")
        link = self.enterContext(socket.create_connection(self.addresses["Auth"], timeout=30))
        incoming = self.enterContext(link.makefile("rb"))
        for way, recorded in (line.split() for line in RECORDING.splitlines() if not line.startswith("#")):
            frame = bytes.fromhex(recorded)
            if way == ">":
                link.sendall(frame)
                continue
            while (header := incoming.read(9))[4] != frame[4]:
                incoming.read(*struct.unpack(">I", header[:4]))
            self.assertEqual(header + incoming.read(*struct.unpack(">I", header[:4])), frame)
        auth.says("allowed 1 requests")


if __name__ == "__main__":
    unittest.main()
