"""Processes whose packets are dropped. The test runs in a network namespace of its own."""

import os
import shutil
import signal
import subprocess
import sys
import unittest

from project import must, run

SKIPPED = 77

if "COLLOQUY_IN_NAMESPACE" not in os.environ:
    probe = run("unshare", "-rn", "ip", "rule", "add", "dport", "1", "blackhole") if shutil.which("ip") else None
    if probe is None or probe.returncode != 0:
        print("skipped: no network namespace with routing rules can be made here:", probe and probe.stdout)
        sys.exit(SKIPPED)
    sys.exit(subprocess.call(["unshare", "-rn", sys.executable, "-B", *sys.argv],
                             env={**os.environ, "COLLOQUY_IN_NAMESPACE": "1"}))

assert must("ip", "-o", "link", "show", "up") == "", "this is not a new namespace"
must("ip", "link", "set", "lo", "up")
# The rule for local addresses comes first unless it is moved.
must("ip", "rule", "add", "priority", "1000", "lookup", "local")
must("ip", "rule", "del", "priority", "0")

from processes import Streaming, for_each_network

IMPATIENT = 'peer_timeout = "1 s"'


class Partitions(Streaming):
    def cut(self, *directions):
        """Drops what goes to the Server, for "dport", or comes from it, for "sport"."""
        for direction in directions:
            must("ip", "rule", "add", "priority", "10", "ipproto", "tcp", direction, self.addresses["Server"][1], "blackhole")

    def partition(self, *directions):
        server = self.start("Server", "--once", "--fail", "stall", settings=IMPATIENT)
        auth, client = self.start("Auth", "--once", settings=IMPATIENT), self.start("Client")
        server.says("stalling")
        self.cut(*directions)
        for process, lost in ((server, "Auth"), (auth, "Server"), (client, "Server")):
            self.assertEqual(process.wait(), 1, process.output)
            self.assertRegex(process.output, rf"was told \[disconnected\].*{lost} was disconnected")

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
        client = self.start("Client", settings='setup_timeout = "2 s"')
        # The kernel accepts for the stopped Server, so Auth's hello is never answered.
        while client.popen.poll() is None and not must("ss", "-Htn", "dport", "=", self.addresses["Server"][1]):
            pass
        self.cut("dport", "sport")
        server.signal(signal.SIGCONT)
        self.assertEqual(client.wait(), 1)
        self.assertRegex(client.output, r"was told \[time.*Server")


globals().update(for_each_network(Partitions))

if __name__ == "__main__":
    unittest.main()
