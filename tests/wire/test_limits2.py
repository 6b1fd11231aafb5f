"""As test_limits.py, for the limits that version 2 adds."""

import re
import unittest
from pathlib import Path

import msgpack
import peer
import peer2
from nodes import Nodes
from peer2 import control, fragment
from project import capped
from visiting import LIMIT_EXCEEDED

KIB, MIB = 1 << 10, 1 << 20


class Limits(Nodes, unittest.TestCase):
    def serve(self, settings=""):
        self.server = self.start("Server", settings=settings, prefix=capped(128 * MIB, seconds=5))
        return self.dial("Server")

    def tearDown(self):
        client = self.dial("Server").join()
        client.send("Quit")
        client.finish()

    def goodbye_after(self, frames):
        """Why the node hangs up on a new connection that sends what `frames` makes for it."""
        client = self.dial("Server")
        client.write(frames(client))
        kind, reason = self.ended(client)
        self.assertEqual(kind, peer.GOODBYE)
        return reason

    def memory(self):
        return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{self.server.popen.pid}/status").read_text())[1]) * KIB

    def test_bindings(self):
        client = self.serve()
        client.write(b"".join(client.bind_frame() for _ in range(1024)))
        for _ in range(10 * 1024):
            client.write(control(peer2.WITHDRAW, client.binding) + client.bind_frame())
        client.join()
        for count in (1025, 10 * 1024):
            reason = self.goodbye_after(lambda new: b"".join(new.bind_frame() for _ in range(count)))
            self.assertIn("may have 1024 bindings", reason)

    def test_the_roles_of_a_connection(self):
        client = self.serve()
        plan = [[role] for role in range(4096)]
        for _ in range(3):
            client.bind(parties=plan)
        for _ in range(10):
            client.bind(parties=plan).catch_up()
            client.tell(peer2.WITHDRAW, client.binding)
        for count, parties in ((5, plan), (40, plan), (1, [[0], [1] * 16_384]), (1, [[0], [1] * 163_840])):
            reason = self.goodbye_after(lambda new: b"".join(new.bind_frame(parties=parties) for _ in range(count)))
            self.assertRegex(reason, "16384 roles in all|more memory than the limit")

    def test_names(self):
        self.serve().bind(protocol="n" * 1024, role="n" * 1024).catch_up()
        for field in ("protocol", "role"):
            for size in (1025, 10_240):
                reason = self.goodbye_after(lambda new: new.bind_frame(**{field: "n" * size}))
                self.assertIn("longer than 1024 bytes", reason)

    def test_the_levels_and_the_size_of_a_frame(self):
        def nested(levels):
            return msgpack.unpackb(b"\x91" * levels + b"\0")

        client = self.serve().bind(later=nested(7)).join()
        for levels in (8, 80):
            self.assertIn("limit of 8", self.goodbye_after(lambda new: new.bind_frame(later=nested(levels))))
        self.assertIn("more than the limit", self.goodbye_after(lambda new: new.bind_frame(later=bytes(2560 * KIB))))
        client.open()
        client.seated()
        client.control(peer2.BEGIN, [], None, nested(80))
        self.assertEqual(self.ended(client)[:2], (peer.KILL, LIMIT_EXCEEDED))

    def test_the_size_of_a_fragment(self):
        client = self.serve().join()
        client.write(fragment(client.stream, bytes(256 * KIB), 4 * MIB))
        client.catch_up()
        self.assertEqual(client.kinds(client.stream), [])
        for size in (256 * KIB + 1, 2560 * KIB):
            reason = self.goodbye_after(lambda new: fragment(new.join().stream, bytes(size), 4 * MIB))
            self.assertIn("more than the limit", reason)

    def test_the_claimed_size_of_a_message(self):
        client = self.serve()
        for size in (16 * MIB + 1, 160 * MIB, 2**32 - 1):
            client.write(fragment(client.join().stream, b"\x93", size))
            _, code, _, summary, _ = self.ended(client)
            self.assertEqual(code, LIMIT_EXCEEDED)
            self.assertIn(f"{size} bytes is more than the limit", summary)

    def test_memory_follows_the_bytes_that_arrive(self):
        client = self.serve()
        string = 16 * MIB - 5
        start = b"\xc6" + string.to_bytes(4) + bytes(KIB)
        sessions = [client.join().stream for _ in range(200)]
        before = self.memory()
        for number, session in enumerate(sessions):
            client.write(fragment(session, start, 16 * MIB, string=(5, string) if number % 2 else (0, 0)))
        client.catch_up()
        self.assertEqual([session for session in sessions if client.kinds(session)], [])
        self.assertLess(self.memory() - before, 8 * MIB)

    def test_unfinished_messages(self):
        client = self.serve('limits.message_size = "1 MiB"\nlimits.node_buffer = "3 MiB"')
        # The second round shows that the first gave everything back.
        for _ in range(2):
            sessions = [client.join().stream for _ in range(10 * (2 + 3))]
            for session in sessions:
                client.write(b"".join(fragment(session, bytes(256 * KIB - 1), MIB) for _ in range(4)))
            client.catch_up()
            self.assertEqual([session for session in sessions if not client.kinds(session)], sessions[:2 + 3])
            for client.stream in sessions[2 + 3:]:
                self.assertIn("the node_buffer of 3145728 bytes is full", self.ended(client)[3])
            for session in sessions[:2 + 3]:
                client.tell(peer.KILL, session, 1, "Client", "enough", "")

    def test_half_joined_sessions(self):
        client = self.serve()

        def answers_to(count):
            """Opens sessions on a new binding, of a protocol that the node has yet to accept."""
            client.bind(protocol="Later")
            first = client.stream = client.binding + 1
            client.write(b"".join(client.open_frame() for _ in range(count)))
            answers = [client.next_of(stream)[1:] for stream in range(first, first + count)]
            return [msgpack.unpackb(body)[0] if kind == peer2.DECLINE else "waits" for kind, body in answers]

        self.assertEqual(answers_to(10 * 1024), ["waits"] * 1024 + [peer2.NO_ROOM] * 9 * 1024)
        for _ in range(3):
            self.assertEqual(answers_to(10), ["waits"] + [peer2.NO_ROOM] * 9)

    def test_a_withdrawn_binding_leaves_nothing_waiting(self):
        client = self.serve("limits.half_joined_sessions = 4")
        before = self.memory()
        client.write(b"".join(client.bind_frame(protocol="Later") + client.open_frame()
                              + control(peer2.WITHDRAW, client.binding) for _ in range(10 * 1024)))
        client.bind(protocol="Later")
        sessions = [client.open() for _ in range(5)]
        self.assertEqual([client.next_of(each)[1] for each in sessions], [peer2.QUEUED] * 4 + [peer2.DECLINE])
        self.assertLess(self.memory() - before, 6 * MIB)

    def test_tickets(self):
        client = self.serve()
        for count, words in ((3, "more tickets than"), (20, "more tickets than"), (40_960, "more memory than")):
            client.open()
            client.seated()
            client.control(peer2.BEGIN, [[1, 0, 0, False]] * count)
            self.assertIn(words, self.ended(client)[3])


if __name__ == "__main__":
    unittest.main()
