"""The Python peer in the other places of a plan: as a child, and at the end of a link."""

import os
import signal
import socket
import struct
import unittest
from pathlib import Path

import msgpack
import peer
import peer2
from nodes import Nodes
from peer import fingerprint, frame
from peer2 import BEGIN, QUEUED, WITHDRAW
from processes import EXAMPLES, STREAMING_1
from visiting import DESCRIPTION


class Child(Nodes, unittest.TestCase):
    program = STREAMING_1
    description = DESCRIPTION

    def start(self, role, **options):
        library = self.folder / "library"
        library.mkdir()
        (library / "film").write_bytes(b"12345")
        return super().start(role, library, **options)

    def between(self):
        """A real Auth with the peer as its parent and its child, and a session that the child has yet to answer."""
        self.auth = self.start("Auth")
        parent = self.dial("Auth")
        parent.open(careful=True, session=b"0123456789abcdef")
        child = self.answer("Server")
        self.assertEqual(child.bound(), ["Streaming", fingerprint(DESCRIPTION), "Server", [[0], [1], [2]], 1, 2])
        child.opened()
        self.assertEqual((child.session, child.careful), (b"0123456789abcdef", True))
        return parent, child

    def test_party_0_regroups(self):
        client = self.start("Client")
        both = self.answer("Auth")
        self.assertEqual(both.bound()[2:], ["Auth", [[0], [1], [2]], 0, 1])
        both.opened()
        self.assertTrue(both.careful)
        both.decline(peer2.REGROUP, roles=[1, 2])
        self.assertEqual(both.bound()[2:], ["Auth", [[0], [1, 2]], 0, 1])
        both.opened()
        both.control(QUEUED, "", False, "later")
        both.control(peer2.SEATED, False, 0, [], None, "later")
        both.expect(BEGIN)
        self.assertEqual(both.receive(), ("Request", "open-sesame", "film"))
        both.send("Chunk", b"12345")
        both.send("Done")
        self.assertEqual(both.receive(), ("Close",))
        both.finish()
        client.says("checked 1 files, 5 bytes")

    def test_party_0_falls_back_to_version_1(self):
        self.start("Client")
        auth = self.answer("Auth")
        auth.bound()
        auth.opened()
        auth.decline(peer2.ONLY_VERSION_1)
        kinds = iter(lambda: auth.next_of()[1], peer.INVITE)
        self.assertLessEqual(set(kinds), {WITHDRAW})

    def test_party_0_opens_again_until_it_is_refused(self):
        client = self.start("Client")
        auth = self.answer("Auth")
        auth.bound()
        for why in (peer2.NOT_NOW, peer2.NO_ROOM, 77):
            self.assertFalse(auth.opened())
            auth.decline(why, "closed on Sundays")
        client.says("was told .*closed on Sundays")

    def test_a_regrouping_is_passed_up(self):
        parent, child = self.between()
        child.decline(peer2.REGROUP, roles=[1, 2])
        kind, why, _, _, roles = self.ended(parent)
        self.assertEqual((kind, why, roles), (peer2.DECLINE, peer2.REGROUP, [1, 2]))

    def test_a_child_of_version_1_is_reported(self):
        self.start("Auth")
        parent = self.dial("Auth")
        parent.open()
        self.answer("Server", newest=1, more=b"")
        self.assertEqual(self.ended(parent)[:2], (peer2.DECLINE, peer2.ONLY_VERSION_1))

    def test_blocked_is_passed_up_and_withdraw_down(self):
        parent, child = self.between()
        child.control(QUEUED, "", True)
        while not parent.fields(QUEUED)[1]:
            pass
        parent.control(WITHDRAW)
        child.expect(WITHDRAW)

    def test_a_party_that_loses_its_child_opens_again(self):
        parent, child = self.between()
        child.close()
        child = self.answer("Server")
        child.bound()
        child.opened()
        child.seat()
        parent.seated()
        parent.control(BEGIN, [])
        child.expect(BEGIN)


class Links(Nodes, unittest.TestCase):
    """Alice's children are Bob and the Seller, and Bob's is Carol. Bob and Carol have links to the Seller."""

    program = EXAMPLES / "three_buyers"
    description = (Path(__file__).parent / "three_buyers.description").read_text()

    def tell(self, through, sender, receiver, label, *fields):
        head = struct.pack(">HHH", sender, receiver, through.labels.index(label))
        through.write(frame(peer.DATA, through.stream, head + msgpack.packb(fields)))

    def test_the_peer_as_alice_and_bob(self):
        nodes = self.start("Carol"), self.start("Seller")
        session = os.urandom(16)
        alice = self.dial("Seller").bind(role="Seller", receiver=3)
        bob = self.dial("Carol").bind(role="Carol", sender=1, receiver=2)
        link = self.dial("Seller").bind(role="Seller", sender=1, receiver=3)
        for parent in (alice, bob):
            parent.open(session=session)
            parent.seated()
        [(party, node, number, _)] = tickets = alice.tickets + bob.tickets
        self.assertEqual((party, node), (3, link.other_node))
        link.catch_up()
        self.assertEqual(link.confirmed, [link.binding])

        for wrong in ((bytes(16), number), (session, number + 1)):
            link.stream = next(link.numbers)
            link.tell(peer2.ATTACH, link.binding, link.stream, *wrong, False, tickets)
            self.assertEqual(self.ended(link)[:2], (peer2.DECLINE, peer2.NOT_NOW))
        link.stream = next(link.numbers)
        link.tell(peer2.ATTACH, link.binding, link.stream, session, number, False, tickets, None, "later")
        self.assertEqual(alice.fields(BEGIN), [tickets], "the link came first, so the Seller tells its parent")
        alice.control(BEGIN, tickets)
        bob.control(BEGIN, tickets)

        self.tell(alice, 0, 3, "Title", "atlas")
        self.tell(bob, 1, 2, "Rest", 0)
        alice.expect(peer.DATA)
        for each in (alice, link):
            each.expect(peer.DATA)
        for each in (alice, bob, link):
            each.control(peer.END)
        for parent in (alice, bob):
            parent.expect(peer.DONE)
        alice.control(peer.CLOSED)
        link.expect(peer.CLOSED)
        nodes[0].says("Carol: paid")
        nodes[1].says("Seller: ")
        self.assertNotIn("was told", nodes[1].output)

    def test_a_blocked_child_costs_the_later_ones_their_seats(self):
        self.start("Alice")
        children = []
        for role in ("Bob", "Seller"):
            children.append(child := self.answer(role))
            self.assertEqual(child.bound()[3], [[0], [1], [2], [3]])
            child.opened()
            tickets = [[3, child.node, 5, False]] if role == "Seller" else []
            child.seat(tickets=tickets)
        bob, seller = children
        for child in children:
            child.expect(WITHDRAW)
            child.opened()
            self.assertFalse(child.careful, "the plan has links, so party 0 starts again")
        seller.seat(tickets=tickets)
        bob.control(QUEUED, "", True)
        seller.expect(WITHDRAW)
        bob.seat()
        seller.opened()
        seller.seat(tickets=tickets)
        for child in children:
            self.assertEqual(child.fields(BEGIN), [tickets])

    def test_a_link_waits_for_its_binding_to_be_answered(self):
        self.start("Carol")
        bob = self.dial("Carol").bind(role="Carol", sender=1, receiver=2)
        bob.open()
        seller = self.answer("Seller")
        binding, kind, _ = seller.next_of()
        self.assertEqual(kind, peer2.BIND)
        self.assertRegex(bob.fields(QUEUED)[0], "Seller at .*: it has not answered")
        seller.tell(peer2.BOUND, binding)
        bob.seated()

    def test_a_link_that_does_not_come_keeps_no_successor_from_the_address(self):
        old = self.start("Seller")
        alice = self.dial("Seller").bind(role="Seller", receiver=3)
        alice.open()
        alice.seated()
        idle = peer.Peer(self.addresses["Seller"], self.description).greet()
        self.addCleanup(idle.close)
        old.signal(signal.SIGTERM)
        with self.assertRaises(peer.Ended):  # Until then, a caller of version 1 might bring a link.
            idle.expect(None)
        self.assertRaises(ConnectionRefusedError, socket.create_connection, self.addresses["Seller"])
        self.assertIsNone(old.popen.poll(), "its session still waits")

    def test_a_link_goes_only_to_the_node_of_its_ticket(self):
        self.start("Carol")
        bob = self.dial("Carol").bind(role="Carol", sender=1, receiver=2)
        bob.open()
        seller = self.answer("Seller")
        self.assertEqual(seller.bound()[2:], ["Seller", [[0], [1], [2], [3]], 2, 3])
        bob.seated()
        bob.control(BEGIN, [[3, seller.node ^ 1, 5, False]])
        for _ in range(24):  # A balancer might lead to another.
            self.answer("Seller", more=seller.node.to_bytes(8)).bound()
        self.assertIn("is not the node that has joined", self.ended(bob)[3])

        bob.open(session=bytes(16))
        bob.seated()
        tickets = [[3, seller.node, 5, False]]
        bob.control(BEGIN, tickets)
        _, session, number, _, passed_on = seller.fields(peer2.ATTACH, seller.binding)
        self.assertEqual((session, number, passed_on), (bytes(16), 5, tickets))


if __name__ == "__main__":
    unittest.main()
