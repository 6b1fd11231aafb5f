"""Three processes on loopback, and what they report when one of them fails."""

import signal
import unittest

from processes import Streaming, for_each_network

IMPATIENT = 'peer_timeout = "1 s"'


class Processes(Streaming):
    def test_they_start_in_any_order_and_drain_on_sigterm(self):
        client, auth, server = self.start("Client"), self.start("Auth"), self.start("Server")
        self.assertEqual(client.wait(), 0, client.output)
        self.assertIn("checked 1 files, 600000 bytes", client.output)
        for process in (auth, server):
            process.signal(signal.SIGTERM)
            self.assertEqual(process.wait(), 0, process.output)
            self.assertIn("drained after 1 sessions, 0 of which failed", process.output)

    def test_a_crash_reaches_every_role_and_a_restart_mends_it(self):
        server, auth, client = self.start("Server", "--fail", "stall"), self.start("Auth"), self.start("Client")
        server.says("stalling")
        server.signal(signal.SIGKILL)
        for process in (auth, client):
            process.says(r"was told \[disconnected\].*Server was disconnected")
        self.assertEqual(client.wait(), 1)

        server.wait()
        self.start("Server")
        self.assertEqual(self.start("Client").wait(), 0)

    def test_a_frozen_process_is_found_by_heartbeats(self):
        server = self.start("Server", "--fail", "stall")
        auth, client = self.start("Auth", settings=IMPATIENT), self.start("Client")
        server.says("stalling")
        server.signal(signal.SIGSTOP)
        for process in (auth, client):
            process.says(r"Server was disconnected: it was silent for 1 s")

    def test_also_while_the_send_buffer_is_full(self):
        with open(self.library / "film", "wb") as film:
            film.truncate(1 << 36)
        roomy = 'limits.channel_buffer = "256 MiB"'
        server, auth = self.start("Server"), self.start("Auth", settings=IMPATIENT)
        client = self.start("Client", settings=roomy)
        client.says("fetching film")
        client.signal(signal.SIGSTOP)
        for process in (auth, server):
            process.says(r"Client was disconnected: it (was silent|took no data) for 1 s")


globals().update(for_each_network(Processes))

if __name__ == "__main__":
    unittest.main()
