"""A dependency outside its range is refused with the version found, the range and the cure. The packages are fakes."""

import os
import shutil
import unittest

from programs import WithFolder
from project import BUILD, CMAKE, SOURCE, must, run


def package(name, version):
    """One that, like many, accepts any request that is not for a later version."""
    return {f"lib/cmake/{name}/{name}Config.cmake": "",
            f"lib/cmake/{name}/{name}ConfigVersion.cmake": f"""
                set(PACKAGE_VERSION {version})
                if(NOT PACKAGE_VERSION VERSION_LESS PACKAGE_FIND_VERSION)
                  set(PACKAGE_VERSION_COMPATIBLE TRUE)
                endif()"""}


def asio(number):
    return {"include/asio/io_context.hpp": "", "include/asio/version.hpp": f"#define ASIO_VERSION {number} // a.b.c"}


OLD_URING = {"include/liburing.h": "int io_uring_submit(struct io_uring *ring);"}
OLD_OPENSSL = {"include/openssl/ssl.h": "", "include/openssl/opensslv.h": "# define OPENSSL_VERSION_NUMBER 0x1010100fL"}
OLD_MSGPACK = {"include/msgpack/pack.hpp": "",
               "include/msgpack/version_master.hpp": "#define MSGPACK_VERSION_MAJOR    3\n"
               "#define MSGPACK_VERSION_MINOR    3\n#define MSGPACK_VERSION_REVISION 0\n"}

# Those that a user of the installed package needs too.
PASSED_ON = [
    (asio(101801), "Asio 1.22 or later, but found 1.18.1", "libasio-dev"),
    (package("tomlplusplus", "4.0.0"), "toml++ 3.0 or later, below 4, but found 4.0.0", "libtomlplusplus-dev"),
    (OLD_OPENSSL, "OpenSSL 3.0 or later, but found 1.1.1", "libssl-dev"),
    (OLD_URING, "liburing 2.3 or later, but found 2.2 or earlier", "liburing-dev"),
]
FOR_THE_BUILD = [
    (OLD_MSGPACK, "msgpack-cxx 4.1 or later, but found 3.3.0", "-DCOLLOQUY_WITH_TCP=OFF"),
    (package("pegtl", "4.0.0"), "PEGTL 3.0 or later, below 4, but found 4.0.0", "-DCOLLOQUY_WITH_COMMAND=OFF"),
    (package("nlohmann_json", "3.7.3"), "nlohmann_json 3.9 or later, but found 3.7.3", "nlohmann-json3-dev"),
    (package("CLI11", "1.9.1"), "CLI11 2.0 or later, but found 1.9.1", "libcli11-dev"),
    (package("Catch2", "2.11.0"), "Catch2 2.13 or later, but found 2.11.0", "-DCOLLOQUY_BUILD_TESTS=OFF"),
]


class Versions(WithFolder):
    def configure(self, source, files, *options):
        """All runs of a test share a cache, so each also shows that the last one's refusal left nothing there."""
        shutil.rmtree(self.folder / "fake", ignore_errors=True)
        for name, text in files.items():
            self.write(f"fake/{name}", text)
        done = run(CMAKE, "-S", source, "-B", self.folder / "build", "-GNinja", "-DCOLLOQUY_BUILD_EXAMPLES=OFF",
                   f"-DCMAKE_PREFIX_PATH={self.folder / 'fake'};{self.folder / 'installed'}", *options)
        return done.returncode, " ".join(done.stdout.split())

    def refuses(self, source, cases):
        for files, words, cure in cases:
            with self.subTest(words):
                # An earlier run may have found the real one.
                code, said = self.configure(source, files, "-U*_DIR", "-U*_LIBRARY")
                self.assertNotEqual(code, 0)
                self.assertIn(f"Colloquy needs {words}", said)
                self.assertIn(cure, said)

    def test_the_build_refuses(self):
        self.refuses(SOURCE, PASSED_ON + FOR_THE_BUILD)

    def test_an_old_one_is_named_when_it_is_the_only_one(self):
        code, said = self.configure(SOURCE, package("pegtl", "2.8.3"), "-DCMAKE_IGNORE_PATH=/usr/share/pegtl/cmake;"
                                    "/usr/share/pegtl/cmake/")
        self.assertNotEqual(code, 0)
        self.assertIn("PEGTL 3.0 or later, below 4, but found 2.8.3", said)

    def test_a_refused_version_is_not_remembered(self):
        self.assertNotEqual(self.configure(SOURCE, asio(101801))[0], 0)
        code, said = self.configure(SOURCE, {})
        self.assertEqual(code, 0, said)

    def test_later_versions_are_accepted(self):
        uring = {"include/liburing.h": "", "include/liburing/io_uring_version.h":
                 "#define IO_URING_VERSION_MAJOR 2\n#define IO_URING_VERSION_MINOR 14\n"}
        code, said = self.configure(SOURCE, asio(103800) | uring)
        self.assertEqual(code, 0, said)
        cache = (self.folder / "build/CMakeCache.txt").read_text()
        for name in ("ASIO", "URING"):
            self.assertIn(f"COLLOQUY_{name}_INCLUDE_DIR:PATH={self.folder / 'fake/include'}", cache)

    def test_the_installed_package_refuses(self):
        must(CMAKE, "--install", BUILD, "--prefix", self.folder / "installed")
        self.refuses(SOURCE / "tests/packaging/consumer", PASSED_ON)

    def test_pkg_config_refuses(self):
        self.write("pc/liburing.pc", "Name: liburing\nDescription: a fake\nVersion: 2.2\n")
        done = run("pkgconf", "--libs", "colloquy-tcp",
                   env={**os.environ, "PKG_CONFIG_PATH": f"{self.folder / 'pc'}:{BUILD}"})
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("liburing >= 2.3", done.stdout)


if __name__ == "__main__":
    unittest.main()
