"""A node that is sent ten times each limit refuses it, in capped memory and processor time, and serves on."""

import contextlib
import resource
import socket
import struct
import unittest

import msgpack
import peer
from peer import frame
from processes import backends
from project import capped
from visiting import LIMIT_EXCEEDED, Visiting

MIB = 1 << 20
REQUEST = msgpack.packb(["open-sesame", "film"])
STRAY_LINK = msgpack.packb([bytes(16), 1, 0, False])  # To a session that does not exist.


class Limits(Visiting, unittest.TestCase):
    backend = backends()[-1]

    def serve(self, settings=""):
        super().serve(settings, prefix=capped(128 * MIB, seconds=5))

    def tearDown(self):
        self.fetch(self.dial().greet().join())

    def refusal_of(self, *pieces):
        client = self.dial().greet().join()
        for piece in pieces:
            client.write(piece)
        return self.ended(client)

    def test_the_sizes_of_frames(self):
        self.serve()
        for kind, size in ((peer.DATA, 160 * MIB), (peer.KILL, 10 * MIB // 4)):
            told = self.refusal_of(struct.pack(">IBI", size, kind, 1), *[bytes(MIB // 2)] * (2 * size // MIB))
            self.assertIn(f"its {size} bytes are more than the limit", told[1])
        self.assertIn("longer than 1024 bytes", self.refusal_of(
            frame(peer.INVITE, 2, msgpack.packb([bytes(16), "n" * 10240, 0, "Auth", [[0]], 0, False])))[1])
        self.dial().write(frame(peer.HELLO, 0, b"COLLOQUY" + bytes(2560)))
        self.auth.says("does not speak Colloquy's wire format")

    def test_nesting(self):
        self.serve()
        _, code, _, summary, _ = self.refusal_of(frame(peer.DATA, 1, b"\0\0\0\1\0\0" + b"\x91" * 640))
        self.assertEqual(code, LIMIT_EXCEEDED)
        self.assertIn("nested deeper than the limit of 64", summary)

    def flood(self, size):
        """Sends requests, and gives no credit for the answers."""
        self.make_the_film_endless()
        request = frame(peer.DATA, 1, b"\0\0\0\1\0\0" + REQUEST)
        client = self.dial().greet(window=1024).join()
        client.write(request * (size // len(request)))
        with self.assertRaises(peer.Ended) as caught:
            while True:
                client.expect(peer.DATA)
        (self.library / "film").write_bytes(self.film)
        self.assertEqual(caught.exception.args[1], LIMIT_EXCEEDED)
        return caught.exception.args[3]

    def test_the_buffer_of_a_channel(self):
        self.serve()
        self.assertIn("no credit beyond the channel_buffer", self.flood(40 * MIB))

    def test_the_buffer_of_the_node(self):
        self.serve('limits.node_buffer = "3 MiB"\nlimits.channel_buffer = "1 MiB"')
        request = frame(peer.DATA, 1, b"\0\0\0\1\0\0" + msgpack.packb(["open-sesame", "x" * 8 * MIB]))
        for _ in range(4):
            self.assertIn("the node_buffer of 3145728 bytes is full", self.refusal_of(request)[3])

    def test_answers_that_are_not_read(self):
        self.serve()
        # Two connections, so that one is not on the worker that answers links.
        for refused, client in enumerate([self.dial().greet(largest=1 << 30) for _ in range(2)], 1):
            with self.assertRaises(ConnectionError):
                for first in range(1, 4_800_000, 30_000):
                    client.write(b"".join(frame(peer.LINK, each, STRAY_LINK) for each in range(first, first + 30_000)))
            self.auth.says("it sends requests but does not read the answers", refused)

    def test_a_backlog_gives_its_memory_back(self):
        self.serve()
        client = self.dial().greet()
        # Auth stops when its answers have no credit, so the last request waits in the backlog.
        titles = ["film"] * 30 + ["x" * 8 * MIB]
        for _ in range(20):
            client.join()
            for title in titles:
                client.send("Request", "wrong", title)
            for _ in titles:
                self.assertEqual(client.receive(), ("Denied",))

    def test_half_joined_sessions(self):
        self.serve()
        self.server.close()
        client = self.dial().greet()
        for _ in range(10 * 1024):
            client.invite()
        self.assertEqual(self.ended(client)[:3], (peer.REFUSE, "it has reached its limit of half-joined sessions", True))
        client.close()
        self.auth.says("Client was disconnected")
        self.start("Server")

    def test_pending_handshakes(self):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4096), most))
        self.serve('handshake_timeout = "1 min"')
        for _ in range(10 * 128):
            self.enterContext(socket.create_connection(self.addresses["Auth"], timeout=30))
        self.auth.says("too many connections are waiting", times=9 * 128)

    def test_connections(self):
        self.serve("limits.connections = 40")
        greeted = []
        for _ in range(400):
            client = self.dial()
            with contextlib.suppress(peer.Ended, ConnectionError):
                greeted.append(client.greet().join())
        self.assertEqual(len(greeted), 40)
        for client in greeted:
            client.close()
        self.auth.says("Client was disconnected", times=40)

    def test_the_configuration(self):
        self.serve()
        bloated = self.start("Client", settings="#" * 10 * MIB, prefix=capped(128 * MIB, seconds=5))
        self.assertEqual(bloated.wait(), 2)
        self.assertIn("larger than the limit of 1048576 bytes", bloated.output)


class BetweenWorkers(Visiting, unittest.TestCase):
    """A connection waits for the worker that answers links, so few are unanswered when it meets a bad frame."""

    def unanswered(self, streams, payload=None):
        """The most on any of three connections, not all of which are on that worker."""
        sent = b"".join(frame(peer.LINK, each, STRAY_LINK) + (frame(peer.DATA, each, payload) if payload else b"")
                        for each in range(1, streams + 1))
        answered = []
        for client in [self.dial().greet() for _ in range(3)]:
            client.write(sent + frame(peer.HELLO, 0))
            kinds = []
            while peer.GOODBYE not in kinds[-1:]:
                size, kind, _ = struct.unpack(">IBI", client.incoming.read(9))
                body = client.incoming.read(size)
                kinds.append(kind)
            self.assertIn(b"type 0 is not expected", body)
            answered.append(kinds.count(peer.REFUSE))
        return streams - min(answered)

    def test_new_streams(self):
        self.serve()
        self.assertLess(self.unanswered(2560), 256)

    def test_the_frames_of_all_streams_count_together(self):
        self.serve("limits.node_buffer = 1024")
        for streams in (25, 100):  # The first lot fits in one read, so no answer comes by chance.
            self.assertLessEqual(self.unanswered(streams, bytes(100)), 1024 // 100)


if __name__ == "__main__":
    unittest.main()
