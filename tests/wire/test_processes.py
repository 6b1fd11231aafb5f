"""Three processes, and what they report when one of them fails. They stay on loopback if no namespace can be made."""

import contextlib
import signal
import unittest

import namespace

namespace.enter()

import peer
from processes import for_each_network
from visiting import IMPATIENT, Visiting


class Processes(Visiting):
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
        with self.within_the_bound():
            server.signal(signal.SIGKILL)
            self.all_are_told((auth, client), "Server was disconnected")
        self.assertEqual(client.wait(), 1)
        server.wait()
        self.start("Server")
        self.assertEqual(self.start("Client").wait(), 0)

    def test_a_frozen_process_is_found_by_heartbeats(self):
        server = self.start("Server", "--fail", "stall")
        auth, client = self.start("Auth", settings=IMPATIENT), self.start("Client")
        server.says("stalling")
        with self.within_the_bound():
            server.signal(signal.SIGSTOP)
            self.all_are_told((auth, client), "Server was disconnected: it was silent for 1 s")

    def test_a_process_that_freezes_in_mid_stream_is_found_too(self):
        self.make_the_film_endless()
        self.serve(IMPATIENT)
        client = self.start("Client", settings='limits.channel_buffer = "256 MiB"')
        client.says("fetching film")
        client.signal(signal.SIGSTOP)
        for process in (self.auth, self.server):
            process.says(r"Client was disconnected: it (was silent|took no data) for 1 s")

    def keep_writing(self, client, pieces):
        """Writes a piece every tenth of a second, until Auth gives up."""
        with contextlib.suppress(OSError):
            for piece in pieces:
                client.write(piece)
                if self.auth.heard("was told", patience=0.1):
                    return

    def test_a_peer_that_stops_reading_is_found_although_it_sends_heartbeats(self):
        self.make_the_film_endless()
        self.serve(IMPATIENT)
        client = self.dial().greet()
        # One session stops at its window, long before the socket is full.
        streams = [client.join().stream for _ in range(16)]
        with self.within_the_bound():
            for client.stream in streams:
                client.send("Request", "open-sesame", "film")
            self.keep_writing(client, [peer.frame(peer.HEARTBEAT, 0)] * 100)
            self.all_are_told((self.auth, self.server), "Client was disconnected: it took no data for 1 s")

    def test_a_peer_may_send_a_byte_at_a_time_but_not_for_ever(self):
        self.serve(IMPATIENT)
        client = self.dial()
        client.write = lambda data: [client.socket.sendall(bytes([byte])) for byte in data]
        self.fetch(client.greet().join())
        self.server.says("sent 3 chunks")
        client.join()
        with self.within_the_bound():
            self.keep_writing(client, [bytes([byte]) for byte in peer.frame(peer.DATA, client.stream, bytes(100))])
            for process in (self.auth, self.server):
                process.says("Client was disconnected: it was silent for 1 s")


globals().update(for_each_network(Processes))

if __name__ == "__main__":
    unittest.main()
