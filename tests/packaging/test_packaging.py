import shutil
import tempfile
import unittest
from pathlib import Path

from processes import HOST
from project import BUILD, CMAKE, must, run

CONSUMER = Path(__file__).parent / "consumer"


class Installed(unittest.TestCase):
    def test_find_package_and_the_affinity_check(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        must(CMAKE, "--install", BUILD, "--prefix", folder / "first")
        (folder / "first").rename(folder / "moved")
        source = shutil.copytree(CONSUMER, folder / "source")
        must(CMAKE, "-S", source, "-B", folder / "build", "-GNinja", f"-DCMAKE_PREFIX_PATH={folder / 'moved'}")
        must(CMAKE, "--build", folder / "build")
        self.assertEqual(must(folder / "build" / "hello"), "42\n")
        self.assertEqual(must(folder / "build" / "generated", f"{HOST}:7001"), "hello over TCP\n")

        imported = source / "shared protocols" / "Words.scr"
        imported.write_text(imported.read_text().replace("Say(", "Shout("))
        must(CMAKE, "--build", folder / "build", "--target", "generated_Greeting_protocol")
        self.assertIn("struct Shout", (folder / "build" / "generated_protocols" / "Greeting.hpp").read_text())

        reused = run(CMAKE, "--build", folder / "build", "--target", "reuse")
        self.assertNotEqual(reused.returncode, 0)
        self.assertIn("error: 's' used after it was moved", reused.stdout)


if __name__ == "__main__":
    unittest.main()
