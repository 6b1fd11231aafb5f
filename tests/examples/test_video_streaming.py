import os
import random
import resource
import tempfile
import unittest
from pathlib import Path

from project import BUILD, run

PROGRAM = BUILD / "examples" / "video_streaming"


class WithFolder(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))


class Streaming(WithFolder):
    def test_files_arrive_whole(self):
        sizes = {"empty": 0, "one chunk": 256 * 1024, "deep/er/odd": 700_001, os.fsdecode(b"caf\xe9\n"): 1}
        for name, size in sizes.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(random.Random(size).randbytes(size))
        done = run(PROGRAM, self.folder)
        self.assertEqual(done.returncode, 0, done.stdout)
        self.assertIn(f"Client: checked 4 files, {sum(sizes.values())} bytes", done.stdout)
        self.assertIn("Server: sent 5 chunks", done.stdout)

    def test_a_wrong_token_is_denied(self):
        (self.folder / "film").write_text("x")
        done = run(PROGRAM, self.folder, "--token", "guess")
        self.assertIn("Client: threw: access to film was denied", done.stdout)

    def test_a_missing_folder_is_named(self):
        done = run(PROGRAM, self.folder / "nowhere")
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stdout, "Client: threw: .*No such file or directory.*nowhere")

    def test_every_other_role_is_told_of_a_failure(self):
        for fault, told, words in [
            ("unreadable", ["Client", "Auth"], r"\[role failed\].*Server failed.*cannot read .*vanished.mp4"),
            ("drop", ["Client", "Server"], r"\[dropped\].*Auth dropped its endpoint"),
            ("timeout", ["Client", "Auth", "Server"], r"\[timeout\].*Auth timed out after 200 ms.*from Server"),
        ]:
            done = run(PROGRAM, self.folder, "--fail", fault)
            self.assertEqual(done.returncode, 1)
            for role in told:
                self.assertRegex(done.stdout, f"{role}: was told {words}")


class Memory(WithFolder):
    def test_a_gibibyte_passes_in_64_mebibytes(self):
        with open(self.folder / "long film", "wb") as film:
            film.truncate(1 << 30)
        self.assertIn(f"checked 1 files, {1 << 30} bytes", run(PROGRAM, self.folder).stdout)
        peak_kib = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        print(f"peak memory: {peak_kib} KiB")
        self.assertLess(peak_kib, 64 * 1024)


if __name__ == "__main__":
    unittest.main()
