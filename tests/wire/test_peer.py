"""The Python peer as the Client of the video streaming example: first a good one, then faulty ones."""

import contextlib
import os
import resource
import signal
import socket
import ssl
import struct
import unittest
from pathlib import Path

import msgpack
import peer
from peer import frame
from processes import for_each_network
from visiting import LIMIT_EXCEEDED, PROTOCOL_VIOLATION, Visiting


class Wire(Visiting):
    def test_python_plays_a_role(self):
        self.serve()
        client = self.dial().greet()
        for _ in range(2):
            self.fetch(client.join())
        self.server.says("Server: sent 3 chunks", times=2)

        self.auth.signal(signal.SIGTERM)
        self.assertEqual(self.auth.wait(), 0)

    def test_an_inviter_that_lost_its_answer_need_not_wait_for_a_party_that_nobody_links_to(self):
        self.serve()
        for client in (self.dial().greet(), self.dial().greet()):
            client.invite(session=bytes(16))
            client.expect(peer.READY)

    def test_nobody_closes_if_a_link_is_cut_before_all_have_ended(self):
        self.serve()
        client = self.dial().greet().join()
        client.send("Close")
        client.expect(peer.END)
        client.close()
        self.all_are_told((self.auth, self.server), "Client was disconnected")

    def test_a_faulty_role_costs_only_its_session(self):
        self.serve("limits.channel_buffer = 2000")
        client = self.dial().greet()
        request = msgpack.packb(["open-sesame", "film"])
        for fault, code, words in [
            (lambda: client.send("Chunk", b""), PROTOCOL_VIOLATION, "never sends label 3"),
            (lambda: client.send_raw(999, request), PROTOCOL_VIOLATION, "never sends label 999"),
            (lambda: client.send("Request", 1, 2), PROTOCOL_VIOLATION, "expected a string, not an integer"),
            (lambda: client.send_raw(0, request[:-1]), PROTOCOL_VIOLATION, "not exactly one MessagePack value"),
            (lambda: client.send_raw(0, b"\xdd\xff\xff\xff\xff"), PROTOCOL_VIOLATION, "not exactly one"),
            (lambda: client.send_raw(0, b"\x91" * 640), LIMIT_EXCEEDED, "nested deeper than the limit of 64"),
            (lambda: client.control(peer.END), PROTOCOL_VIOLATION, "it ended when Auth had to receive Request"),
            (lambda: [client.send("Close"), client.send("Close")], PROTOCOL_VIOLATION, "more than the protocol allows"),
            (lambda: client.control(peer.CLOSED), PROTOCOL_VIOLATION, "out of order"),
            (lambda: client.control(peer.CREDIT, 1, 0, 5), PROTOCOL_VIOLATION, "messages that were not sent"),
            (lambda: client.write(frame(peer.DATA, client.stream, b"\0\0\0\1\0\0" + request) * 1000),
             LIMIT_EXCEEDED, "no credit"),
        ]:
            with self.subTest(words):
                client.join()
                fault()
                kind, told_code, origin, summary, _ = self.ended(client)
                self.assertEqual((kind, told_code, origin), (peer.KILL, code, "Client"))
                self.assertIn(words, summary)
        self.server.says(r"was told \[protocol violation\].*Client")
        self.fetch(client.join())

    def test_the_text_of_a_kill_stays_text(self):
        self.serve()
        self.dial().greet().join().control(peer.KILL, 1, "Client", "one\nline\x1b[2J", "")
        self.server.says(r"\[cancelled\] one\\x0aline\\x1b\[2J\n")

    def test_garbage_costs_only_its_connection(self):
        self.serve('handshake_timeout = "2 s"\nlimits.pending_handshakes = 4')
        good = self.dial().greet().join()
        for data, words in [(frame(99, 1), "type 99"), (struct.pack(">IBI", 2**32 - 1, peer.DATA, 1), "limit"),
                            (frame(peer.INVITE, 1, b"\x90"), "expected an array of 7"), (peer.hello(), "type 0")]:
            client = self.dial().greet()
            client.write(data)
            self.assertIn(words, self.ended(client)[1])
        for first in (b"GET / HTTP/1.1\r\n\r\n", peer.hello(oldest=3, newest=4)):
            client = self.dial()
            client.write(first)
            client.expect(peer.HELLO)
            self.assertEqual(self.ended(client)[0], None)
        self.auth.says("it speaks wire versions 3 to 4, and this node 1 to 2")

        truncated = self.dial().greet().join()
        truncated.write(frame(peer.DATA, 1, b"x" * 100)[:50])
        truncated.close()
        self.auth.says(r"\[disconnected\].*Client")

        silent = [self.enterContext(socket.create_connection(self.addresses["Auth"], timeout=30)) for _ in range(10)]
        self.fetch(good)
        self.fetch(self.dial().greet().join())
        for each in silent:
            while each.recv(1000):
                pass

    def test_running_out_of_descriptors_neither_spins_nor_ends_the_listener(self):
        self.serve()
        self.fetch(self.dial().greet().join())
        pid = self.auth.popen.pid
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (len(os.listdir(f"/proc/{pid}/fd")) + 5,) * 2)
        crowd = [socket.create_connection(self.addresses["Auth"], timeout=0.3) for _ in range(20)]
        self.auth.says("cannot accept .* Too many open files")

        def ticks():
            return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15]))

        before = ticks()
        self.assertRaises(TimeoutError, crowd[-1].recv, 1)
        self.assertLess(ticks() - before, 15)
        for each in crowd:
            each.close()
        self.fetch(self.dial().greet().join())

    def test_the_end_of_tls_is_the_end_of_the_connection(self):
        if not self.tls:
            self.skipTest("needs TLS")
        self.serve()
        client = self.dial().greet().join()
        client.socket.setblocking(False)
        with contextlib.suppress(OSError):
            client.socket.unwrap()
        self.auth.says("Client was disconnected: it closed the connection")

    def test_a_missing_certificate_is_refused(self):
        if not self.tls:
            self.skipTest("needs TLS")
        self.serve()
        with self.assertRaisesRegex(ssl.SSLError, "certificate required"):
            self.dial(certificate=None).greet()
        self.auth.says("refused .*peer did not return a certificate")


globals().update(for_each_network(Wire))

if __name__ == "__main__":
    unittest.main()
