"""The Client of video_streaming stops films in the middle, in one process and across nodes."""

import os
import re
import signal
import unittest

from processes import EXAMPLES, PATIENCE, STREAMING_1, Streaming
from project import run

CHUNK = 256 * 1024
STOP_AFTER = 3 * CHUNK
# Two channels of 8 chunks, and some in the roles' hands, with a margin for the Stop's way to the Server.
ON_THEIR_WAY = 64 * CHUNK


class Stopping(Streaming, unittest.TestCase):
    program = EXAMPLES / "video_streaming"
    tls = os.environ["COLLOQUY_HAS_TLS"] == "1"

    def setUp(self):
        """A short film between two that would take minutes."""
        super().setUp()
        for name in ("epic", "saga"):
            with open(self.library / name, "wb") as film:
                film.write(name.encode() + self.film)
                film.truncate(1 << 36)

    def play(self, *arguments):
        return run(self.program, self.library, *arguments, timeout=PATIENCE)

    def check(self, client_said, server_said):
        summary = re.search(r"checked 3 files, (\d+) bytes, and stopped 2 in the middle", client_said)
        self.assertTrue(summary, client_said)
        of_the_long_ones = int(summary[1]) - len(self.film)
        print(f"{self.id()}: {of_the_long_ones // CHUNK} chunks of the two long films")
        self.assertTrue(2 * STOP_AFTER <= of_the_long_ones <= 2 * (STOP_AFTER + ON_THEIR_WAY), client_said)
        self.assertEqual(of_the_long_ones % CHUNK, 0)
        self.assertIn(f"sent {of_the_long_ones // CHUNK + 3} chunks", server_said)

    def test_in_one_process(self):
        done = self.play("--stop-after", STOP_AFTER)
        self.assertEqual(done.returncode, 0, done.stdout)
        self.check(done.stdout, done.stdout)

    def test_across_nodes(self):
        server, auth = self.start("Server", "--once"), self.start("Auth", "--once")
        client = self.start("Client", "--stop-after", STOP_AFTER)
        for process in (client, auth, server):
            self.assertEqual(process.wait(), 0, process.output)
        self.check(client.output, server.output)

    def test_a_stop_may_cross_the_end_of_the_film(self):
        for name in ("epic", "saga"):
            (self.library / name).write_text("12345")
        (self.library / "film").write_text("")
        self.assertIn("checked 3 files, 10 bytes, and stopped 0 in", self.play("--stop-after", 1).stdout)

    def test_every_role_ends_after_each_fault_at_each_step(self):
        for name in ("epic", "saga"):
            (self.library / name).unlink()
        (self.library / "film").write_bytes(self.film[:CHUNK + 1])
        self.assertRegex(self.play("--stop-after", 1, "--explore").stdout, r"^\d\d+ runs, 0 failed")

    def test_what_came_of_a_stopped_film_is_checked(self):
        self.start("Server")
        self.start("Auth")
        self.library = self.folder / "copy"
        self.library.mkdir()
        with open(self.library / "epic", "wb") as film:
            film.write(b"epic" + self.film + b"!")
            film.truncate(1 << 36)
        client = self.start("Client", "--stop-after", STOP_AFTER)
        self.assertEqual(client.wait(), 1)
        self.assertIn("epic differs from the original", client.output)

    def test_a_death_in_the_middle_reaches_both_strands(self):
        server = self.start("Server", "--fail", "stall")
        auth, client = self.start("Auth", "--once"), self.start("Client")
        server.says("stalling")
        server.signal(signal.SIGKILL)
        for process in (auth, client):
            self.assertEqual(process.wait(), 1)
            self.assertIn("Server was disconnected", process.output)

    def test_a_client_of_release_1_is_refused(self):
        self.start("Server")
        self.start("Auth")
        self.program = STREAMING_1
        client = self.start("Client")
        self.assertEqual(client.wait(), 1)
        self.assertIn("was told [handshake failed]", client.output)


if __name__ == "__main__":
    unittest.main()
