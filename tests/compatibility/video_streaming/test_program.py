"""Release 1's video streaming example in one process. The tests in tests/wire run it as nodes."""

import unittest

from processes import PATIENCE, STREAMING_1, Streaming
from project import run


class Program(Streaming, unittest.TestCase):
    def play(self, *arguments):
        return run(STREAMING_1, self.library, *arguments, timeout=PATIENCE)

    def test_a_film_arrives_whole(self):
        done = self.play()
        self.assertEqual(done.returncode, 0, done.stdout)
        for line in ("Client: checked 1 files, 600000 bytes", "Auth: allowed 1 requests", "Server: sent 3 chunks"):
            self.assertIn(line, done.stdout)

    def test_it_fails_as_it_did(self):
        for arguments, words in [
            (["--token", "guess"], "threw: access to film was denied"),
            (["--fail", "unreadable"], r"was told \[role failed\].*Server failed.*cannot read .*vanished.mp4"),
            (["--fail", "drop"], r"was told \[dropped\].*Auth dropped its endpoint"),
            (["--fail", "timeout"], r"was told \[timeout\].*Auth timed out after 200 ms.*from Server"),
        ]:
            done = self.play(*arguments)
            self.assertEqual(done.returncode, 1, done.stdout)
            self.assertRegex(done.stdout, f"Client: {words}")

    def test_every_role_ends_after_each_fault_at_each_step(self):
        (self.library / "film").write_text("12345")
        self.assertRegex(self.play("--explore").stdout, r"^\d\d+ runs, 0 failed")


if __name__ == "__main__":
    unittest.main()
