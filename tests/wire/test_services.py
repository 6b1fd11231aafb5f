"""The Python peer with what a service needs: terms, schemas, meetings and draining."""

import signal
import unittest

import peer
import peer2
from nodes import Nodes
from peer import Ended, fingerprint, frame


class Services(Nodes, unittest.TestCase):
    def setUp(self):
        super().setUp()
        self.server = self.start("Server")

    def test_a_node_describes_its_version_before_it_binds(self):
        self.addresses["Server"] = (self.addresses["Server"][0], self.addresses["Server"][1] + 1000)
        self.start("Client")
        listener = self.answer("Server")
        listener.bound()
        ((name, own_fingerprint, roles, labels, steps, bound),) = listener.schemas
        self.assertEqual((name, own_fingerprint, roles, bound),
                         ("Calculator", fingerprint(self.description), ["Client", "Server"], 1))
        self.assertIn(["Result", "(value=f64)", False], labels)
        self.assertEqual(sum(map(len, steps)), 5 * self.description.count("step "))

    def test_terms_past_their_limits_are_declined(self):
        client = self.dial("Server")
        for terms in ([{"k": "v" * 8192}, None, False, None], [{str(key): "" for key in range(65)}, None, False, None],
                      [{}, None, False, "k" * 1025]):
            client.open(more=[terms])
            kind, why, reason, *_ = self.ended(client)
            self.assertEqual((kind, why), (peer2.DECLINE, peer2.NOT_ADMITTED))
            self.assertIn("limit", reason)

    def test_a_version_that_is_described_wrongly_or_not_at_all_is_declined(self):
        client = self.dial("Server")
        client.write(frame(peer2.DESCRIBE, 0, b""))
        for schema, words in ((0xCBF29CE484222325, "described wrongly"), (1, "different versions")):
            client.bind(schema=schema).open()
            self.assertIn(words, self.ended(client)[2])

    def test_a_guest_is_summoned(self):
        client = self.dial("Server")
        client.stream = next(client.numbers)
        client.control(peer2.MEET, "Calculator", fingerprint(self.description), "Server", [0], "the key", {})
        _session, parties, receiver, _careful, _eager, terms = client.fields(peer2.SUMMON)
        self.assertEqual((parties, receiver, terms[3]), ([[1], [0]], 1, "the key"))
        client.control(peer2.SEATED, False, 0, [])
        client.expect(peer2.BEGIN)

    def test_a_node_tells_its_vacancies(self):
        client = self.dial("Server").join()
        client.tell(peer2.VACANCIES, client.binding)
        self.assertGreater(client.fields(peer2.VACANCIES, client.binding)[0], 0)
        client.bind(protocol="Other").tell(peer2.VACANCIES, client.binding)
        self.assertEqual(client.fields(peer2.VACANCIES, client.binding), [0])

    def test_a_node_that_drains_says_so(self):
        client = self.dial("Server").join()
        self.server.signal(signal.SIGTERM)
        while not client.draining:
            client.read_frame()
        self.assertIsNone(self.server.popen.poll(), "its session still runs")

    def test_a_node_that_drains_hangs_up_on_an_idle_caller_of_version_1(self):
        lasting = self.dial("Server").join()
        old = peer.Peer(self.addresses["Server"], self.description).greet()
        self.addCleanup(old.close)
        self.server.signal(signal.SIGTERM)
        with self.assertRaisesRegex(Ended, "closed"):
            old.expect(None)
        lasting.catch_up()


if __name__ == "__main__":
    unittest.main()
