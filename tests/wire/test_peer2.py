"""The Python peer of version 2 as the Client of the video streaming example: first a good one, then faulty ones."""

import os
import signal
import unittest

import msgpack
import peer
import peer2
from peer import Ended, frame
from peer2 import Dialler, control, fragment
from processes import for_each_network
from visiting import DESCRIPTION, PROTOCOL_VIOLATION, Visiting

REQUEST = msgpack.packb(["open-sesame", "film"])


class Wire(Visiting):
    speaker = Dialler

    def declined(self, client):
        kind, *fields = self.ended(client)
        self.assertEqual(kind, peer2.DECLINE)
        return fields

    def test_sessions_share_a_binding(self):
        self.serve()
        client = self.dial().greet()
        for how in ({"careful": True}, {}, {"eager": True}):
            self.fetch(client.join(**how))
            self.assertEqual((client.seats, client.tickets), (0, []))
        self.server.says("Server: sent 3 chunks", times=3)
        client.close()
        self.auth.signal(signal.SIGTERM)
        self.assertEqual(self.auth.wait(), 0)

    def test_long_messages_come_in_fragments(self):
        self.serve()
        client = self.dial().greet().join()
        self.fetch(client)
        self.assertGreater(len(client.fragments), 3)
        for *_, size, offset, string_size, piece in client.fragments:
            self.assertEqual((offset, string_size), (6, size - 6))
            self.assertLessEqual(piece, 256 << 10)

    def test_other_frames_may_come_between_fragments(self):
        self.serve()
        client = self.dial().greet()
        token = "x" * 300_000
        payload = msgpack.packb([token, "film"])
        sessions, pieces = [], []
        for string in ((0, 0), (6, len(token))):
            sessions.append(client.join().stream)
            pieces.append(client.fragments_of(payload, 50_000, string=string))
        for one, other in zip(*pieces):
            client.write(one + frame(peer.HEARTBEAT, 0) + other + frame(peer2.PROGRESS, 0))
        for client.stream in sessions:
            self.assertEqual(client.receive(), ("Denied",))
            client.write(b"".join(client.fragments_of(REQUEST, 1)))
            self.assertEqual(client.receive()[0], "Chunk")

    def test_a_plan_that_cannot_be_played_is_declined(self):
        self.serve()
        client = self.dial().greet()
        client.bind(parties=[[0], [1, 2]]).open()
        self.assertEqual(self.declined(client), [peer2.REGROUP, "", "", [1]])
        for changes, words, description in [({"fingerprint": 1}, "different versions", DESCRIPTION),
                                            ({"role": "Server"}, "not played at that address", ""),
                                            ({"parties": [[0], [1]]}, "not valid", ""),
                                            ({"parties": [[0], [1], [1]]}, "not valid", "")]:
            with self.subTest(changes):
                client.bind(**changes).open()
                why, reason, described, _ = self.declined(client)
                self.assertEqual((why, described), (peer2.REFUSED, description))
                self.assertIn(words, reason)
        self.fetch(client.bind().join())

    def test_queued_says_who_is_missing(self):
        self.auth = self.start("Auth")
        self.await_listener("Auth")
        client = self.dial().greet()
        client.open()
        self.assertIn("Server", client.fields(peer2.QUEUED)[0])
        self.start("Server")
        client.seated()
        client.control(peer2.BEGIN, [])
        self.fetch(client)

    def test_a_session_outlives_its_binding(self):
        self.serve()
        client = self.dial().greet().join()
        client.tell(peer2.WITHDRAW, client.binding)
        self.fetch(client)

    def test_later_elements_are_ignored(self):
        self.serve()
        client = self.dial().greet(newest=9, more=os.urandom(256 - 28))
        later = ["more", {"of": [1.5, None]}]
        client.bind(first=later, second=7).open(more=[None, *later])
        client.seated()
        client.control(peer2.BEGIN, [], None, *later)
        client.control(peer.CREDIT, 1, 0, 0, *later)
        self.fetch(client)
        client.join().control(peer.KILL, 1, "Client", "enough", "", *later)
        self.server.says(r"\[cancelled\] enough")

    def test_a_mistake_on_a_session_costs_only_that(self):
        self.serve()
        client = self.dial().greet()

        def refused(mistake, words):
            with self.subTest(words):
                client.write(mistake)
                kind, code, origin, summary, _ = self.ended(client)
                self.assertEqual((kind, code, origin), (peer.KILL, PROTOCOL_VIOLATION, "Client"))
                self.assertIn(words, summary)

        for kind in (peer.DATA, peer.END, peer.CLOSED, peer2.FRAGMENT):
            client.open()
            client.seated()
            refused(frame(kind, client.stream), f"type {kind} is out of order")
        for kind, *fields in [(peer.START,), (peer2.RECALL,), (peer2.WITHDRAW,), (peer2.QUEUED, "", False),
                              (peer2.SEATED, False, 0, []), (peer2.DECLINE, 0, "", "", []),
                              (peer2.OPEN, 999, bytes(16), False, False, False)]:
            refused(control(kind, client.join().stream, *fields), f"type {kind} is out of order")
        for mistake, words in [
            (lambda on: fragment(on, b"12", 1), "longer than its message"),
            (lambda on: fragment(on, b"1", 20, string=(10, 11)), "does not lie within"),
            (lambda on: fragment(on, REQUEST, len(REQUEST), string=(6, 3)), "no string begins"),
            (lambda on: fragment(on, b"1", 20) + fragment(on, b"1", 21), "fragments"),
            (lambda on: fragment(on, b"1", 20) + frame(peer.DATA, on, b"\0\0\0\1\0\0" + REQUEST), "fragments"),
            (lambda on: fragment(on, b"1", 20) + frame(peer.END, on), "Client"),
            (lambda on: fragment(on, b"1", 20, label=999), "never sends label 999"),
            (lambda on: fragment(on, b"1", 20, channel=(2, 1)), "Client"),
            (lambda on: frame(peer2.FRAGMENT, on, b"\0\0\0\1\0\0"), "Client"),
        ]:
            refused(mistake(client.join().stream), words)
        self.fetch(client.join())

    def test_a_mistake_on_a_binding_costs_its_connection(self):
        self.serve()
        good = self.dial().greet().join()
        for mistake, words in [
            (control(peer2.OPEN, 1, 0, bytes(16), False, False, False), "only once"),
            (control(peer2.OPEN, 1, 1, bytes(16), False, False, False), "only once"),
            (control(peer2.OPEN, 1, 2, bytes(16), True, False, False), "only a session of two parties"),
            (control(peer2.OPEN, 1, 2), "expected an array"),
            (control(peer2.BIND, 1, "Streaming", 1, "Auth", [[0], [1]], 0, 1), "only once"),
            (control(peer2.BIND, 2, "Streaming", 1, "Auth", [[0], [1]], 0, 2), "not among its parties"),
            (control(peer2.BIND, 2, "Streaming", 1, "Auth", [[0], [1]], 1, 0), "not among its parties"),
            (control(peer2.BIND, 2, "Streaming", 1, "Auth", [[0], [1], []], 0, 1), "has no role"),
            (control(peer2.BIND, 0, "Streaming", 1, "Auth", [[0], [1]], 0, 1), "not expected on stream 0"),
            (control(peer2.RECALL, 1), "not expected on a binding"),
            (control(peer2.BEGIN, 1, []), "not expected on a binding"),
            (control(peer2.BOUND + 1, 1), "type 27"),
        ]:
            with self.subTest(words):
                client = self.dial().greet().bind()
                client.write(mistake)
                kind, reason = self.ended(client)
                self.assertEqual(kind, peer.GOODBYE)
                self.assertIn(words, reason)
        self.fetch(good)

    def test_version_1_has_no_bindings(self):
        self.serve()
        client = self.dial().greet(newest=1, more=b"")
        with self.assertRaisesRegex(Ended, "type 17"):
            client.join()


globals().update(for_each_network(Wire))

if __name__ == "__main__":
    unittest.main()
