"""Each way in which an outside project can get Colloquy."""

import json
import os
import shlex
import shutil
import tempfile
import unittest
from pathlib import Path

from processes import HOST
from project import BUILD, CMAKE, CXX, SOURCE, must, run

CONSUMER = Path(__file__).parent / "consumer"


class Outside(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.source = shutil.copytree(CONSUMER, self.folder / "source")
        self.build = self.folder / "build"

    def configure(self, *options):
        return run(CMAKE, "-S", self.source, "-B", self.build, "-GNinja", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
                   "-DCMAKE_UNITY_BUILD=ON", "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0", *options)

    def consume(self, *options, tcp=True):
        configured = self.configure(*options)
        self.assertEqual(configured.returncode, 0, configured.stdout)
        must(CMAKE, "--build", self.build, "--parallel", "2", timeout=550)
        self.assertEqual(must(self.build / "hello"), "42\n")
        if tcp:
            self.assertEqual(must(self.build / "generated", f"{HOST}:7001"), "hello over TCP\n")
        commands = [entry["command"] for entry in json.loads((self.build / "compile_commands.json").read_text())]
        self.assertNotRegex(next(each for each in commands if "hello.dir" in each), " -(W|O|DNDEBUG)")


class Installed(Outside):
    def test_find_package_and_the_affinity_check(self):
        must(CMAKE, "--install", BUILD, "--prefix", self.folder / "first")
        (self.folder / "first").rename(self.folder / "moved")
        self.consume(f"-DCMAKE_PREFIX_PATH={self.folder / 'moved'}", "-DCMAKE_UNITY_BUILD=OFF", "-DCHECK_AFFINITY=ON")

        imported = self.source / "shared protocols" / "Words.scr"
        imported.write_text(imported.read_text().replace("Say(", "Shout("))
        must(CMAKE, "--build", self.build, "--target", "generated_Greeting_protocol")
        self.assertIn("struct Shout", (self.build / "generated_protocols" / "Greeting.hpp").read_text())

        reused = run(CMAKE, "--build", self.build, "--target", "reuse")
        self.assertNotEqual(reused.returncode, 0)
        self.assertIn("error: 's' used after it was moved", reused.stdout)

        lists = self.source / "CMakeLists.txt"
        good = lists.read_text()
        for arguments, words in (("hello a.scr IMPORT_PATH . NAMESPCE a", "NAMESPCE in its IMPORT_PATH"),
                                 ("hello a.scr NAMESPACE", "a value after NAMESPACE"),
                                 ("later a.scr", "that adds the target later")):
            lists.write_text(f"{good}colloquy_add_protocol({arguments})")
            self.assertIn(words, " ".join(self.configure().stdout.split()))


class Packaged(Outside):
    def test_the_debian_package_with_cmake_and_with_pkg_config(self):
        must(Path(CMAKE).with_name("cpack"), "--config", BUILD / "CPackConfig.cmake", "-B", self.folder)
        package, = self.folder.glob("*.deb")
        depends = must("dpkg-deb", "--field", package, "Depends")
        for name in ("libasio-dev (>= 1:1.22)", "libtomlplusplus-dev (<< 4)", "liburing-dev (>= 2.3)", "libstdc++6"):
            self.assertIn(name, depends)
        must("dpkg-deb", "--extract", package, self.folder / "root")
        prefix = self.folder / "root" / "usr"
        self.assertTrue((prefix / "share" / "man" / "man1" / "colloquy.1").exists())
        self.consume(f"-DCMAKE_PREFIX_PATH={prefix}")

        flags = must("pkgconf", "--cflags", "--libs", "colloquy-tcp",
                     env={**os.environ, "PKG_CONFIG_PATH": str(next(prefix.rglob("pkgconfig")))})
        must(CXX, "-std=c++20", self.source / "generated.cpp", f"-I{self.build / 'generated_protocols'}",
             *shlex.split(flags), "-o", self.folder / "by_hand")
        self.assertEqual(must(self.folder / "by_hand", f"{HOST}:7001"), "hello over TCP\n")


class FromSource(Outside):
    """Each test configures afresh, but all in one folder and from one clone, so no object is compiled twice."""

    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.source = shutil.copytree(CONSUMER, cls.folder / "source")
        cls.build = cls.folder / "build"
        cls.origin = cls.folder / "origin"
        cls.clone = cls.build / "_deps" / "colloquy-src"
        shutil.copytree(SOURCE, cls.origin, ignore=lambda folder, names: [
            name for name in names if folder == str(SOURCE) and name.startswith((".", "build"))])
        git = ["git", "-C", cls.origin, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        must(*git, "init", "--initial-branch=main")
        must(*git, "add", ".")
        must(*git, "commit", "--message=copy")

    def setUp(self):
        (self.build / "CMakeCache.txt").unlink(missing_ok=True)
        for program in ("hello", "generated"):
            (self.build / program).unlink(missing_ok=True)

    def configure(self, *options):
        return super().configure(f"-DCMAKE_PROJECT_consumer_INCLUDE={CONSUMER.with_name('reuse.cmake')}", *options)

    def from_folder(self):
        if not self.clone.exists():
            shutil.copytree(self.origin, self.clone)
        return f"-DFROM_FOLDER={self.clone}"

    # The name puts this first, because fetching replaces the sources.
    def test_fetched_without_tls_and_io_uring(self):
        self.consume(f"-DFROM_GIT=file://{self.origin}", "-DCOLLOQUY_WITH_TLS=OFF", "-DCOLLOQUY_WITH_IO_URING=OFF")
        self.assertNotRegex(must("ldd", self.build / "generated"), "libssl|liburing")

    def test_subdirectory_with_shared_libraries(self):
        self.consume(self.from_folder(), "-DBUILD_SHARED_LIBS=ON")
        for library in ("libcolloquy_tcp.so", "libssl", "liburing"):
            self.assertIn(library, must("ldd", self.build / "generated"))

    def test_the_core_needs_only_asio(self):
        absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in
                  ("ColloquyMsgpack", "tomlplusplus", "OpenSSL", "ColloquyUring", "pegtl", "nlohmann_json", "CLI11")]
        refused = self.configure(self.from_folder(), *absent)
        self.assertRegex(refused.stdout, r"install\s+the\s+package\s+libmsgpack-cxx-dev")
        self.consume("-DCOLLOQUY_WITH_TCP=OFF", "-DCOLLOQUY_WITH_COMMAND=OFF", tcp=False)


if __name__ == "__main__":
    unittest.main()
