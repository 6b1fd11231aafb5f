import tempfile
import unittest
from pathlib import Path

from project import BUILD, CMAKE, must, run

CONSUMER = Path(__file__).parent / "consumer"


class Installed(unittest.TestCase):
    def test_find_package_and_the_affinity_check(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        must(CMAKE, "--install", BUILD, "--prefix", folder / "first")
        (folder / "first").rename(folder / "moved")
        must(CMAKE, "-S", CONSUMER, "-B", folder / "build", "-GNinja", f"-DCMAKE_PREFIX_PATH={folder / 'moved'}")
        must(CMAKE, "--build", folder / "build")
        self.assertEqual(must(folder / "build" / "hello"), "42\n")

        reused = run(CMAKE, "--build", folder / "build", "--target", "reuse")
        self.assertNotEqual(reused.returncode, 0)
        self.assertIn("error: 's' used after it was moved", reused.stdout)


if __name__ == "__main__":
    unittest.main()
