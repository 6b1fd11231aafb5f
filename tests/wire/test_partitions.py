"""Processes whose packets are dropped."""

import signal
import socket
import sys
import unittest

import namespace

SKIPPED = 77

if refusal := namespace.enter():
    print("skipped:", refusal)
    sys.exit(SKIPPED)

import peer
from processes import PATIENCE, for_each_network
from project import must
from visiting import IMPATIENT, Visiting


class Partitions(Visiting):
    def cut(self, role, directions=("dport", "sport")):
        for direction in directions:
            namespace.drop_packets(direction, self.addresses[role][1])

    def partition(self, *directions):
        server = self.start("Server", "--once", "--fail", "stall", settings=IMPATIENT)
        auth, client = self.start("Auth", "--once", settings=IMPATIENT), self.start("Client")
        server.says("stalling")
        with self.within_the_bound():
            self.cut("Server", directions)
            self.all_are_told([server], "Auth was disconnected")
            self.all_are_told([auth, client], "Server was disconnected")
        self.assertEqual([process.wait() for process in (server, auth, client)], [1, 1, 1])

    def test_a_full_partition(self):
        self.partition("dport", "sport")

    def test_a_one_way_partition(self):
        self.partition("sport")

    def test_a_cut_during_the_handshake(self):
        server = self.start("Server")
        self.await_listener("Server")
        server.signal(signal.SIGSTOP)
        self.start("Auth", settings='handshake_timeout = "300 ms"')
        self.await_listener("Auth")
        with self.within_the_bound():
            client = self.start("Client", settings='setup_timeout = "1 s"')
            # The kernel accepts for the stopped Server, so Auth's hello is never answered.
            while client.popen.poll() is None and not must("ss", "-Htn", "dport", "=", self.addresses["Server"][1]):
                pass
            self.cut("Server")
            server.signal(signal.SIGCONT)
            self.assertEqual(client.wait(), 1)
        self.assertRegex(client.output, r"was told \[time.*Server")

    def test_an_address_that_is_no_good_does_not_hide_the_other(self):
        self.serve()
        good, port = self.addresses["Auth"]
        bad = "127.0.0.1"
        decoy = self.enterContext(socket.create_server((bad, port)))
        decoy.settimeout(PATIENCE)
        hosts = self.folder / "hosts"
        hosts.write_text(f"{bad} auth.test\n{good} auth.test\n")
        self.addresses["Auth"] = ("auth.test", port)
        client = self.start("Client", prefix=("unshare", "-m", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"',
                                              hosts))
        # It hangs up in the middle of its first word.
        with decoy.accept()[0] as line:
            line.recv(1 << 16)
            line.sendall(b"\0" if not self.tls else b"\x16")
        self.assertEqual(client.wait(), 0, client.output)

    def test_nobody_closes_after_a_cut_while_one_role_has_yet_to_end(self):
        self.serve(IMPATIENT)
        client = self.dial().greet().join()
        client.send("Close")
        client.expect(peer.END)
        with self.within_the_bound():
            self.cut("Auth")
            self.all_are_told((self.auth, self.server), "Client was disconnected: it was silent for 1 s")


globals().update(for_each_network(Partitions))

if __name__ == "__main__":
    unittest.main()
