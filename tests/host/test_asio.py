"""Programs that have an Asio of their own.

COLLOQUY_OTHER_ASIO may list, with colons between them, the include folders of more versions to try.
"""

import os
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from project import BUILD, CXX, SOURCE, compile_flags, must, run

PROGRAM = SOURCE / "tests" / "host" / "programs" / "own_asio.cpp"
LIBRARIES = [*BUILD.glob("transports/libcolloquy_tcp.[as]*"), *BUILD.glob("src/libcolloquy.[as]*")]
OTHER_VERSIONS = [folder for folder in os.environ.get("COLLOQUY_OTHER_ASIO", "").split(":") if folder]
IO_URING = ["-DASIO_HAS_IO_URING", "-DASIO_DISABLE_EPOLL"]


def build(output, sources, flags):
    paths = [f"-Wl,-rpath,{library.parent}" for library in LIBRARIES]
    must(CXX, *compile_flags(), f"-I{SOURCE / 'tests'}", *flags, *sources, *LIBRARIES, *paths,
         "-ltomlplusplus", "-lssl", "-lcrypto", "-luring", "-pthread", "-o", output)
    return output


def build_and_run(sources, flags):
    with tempfile.TemporaryDirectory() as folder:
        return must(build(Path(folder) / "program", sources, flags), timeout=60)


class Symbols(unittest.TestCase):
    def test_the_libraries_have_no_asio_in_them(self):
        symbols = must("nm", "--demangle", *LIBRARIES)
        self.assertIn("colloquy::tcp::node", symbols)
        self.assertIn("colloquy::thread_pool", symbols)
        self.assertNotRegex(symbols, r"\basio::|\basio_signal")


class Programs(unittest.TestCase):
    def check_each(self, flag_lists):
        with ThreadPoolExecutor(2) as threads:
            outputs = threads.map(lambda flags: build_and_run([PROGRAM], flags), flag_lists)
            for flags, output in zip(flag_lists, outputs):
                self.assertIn("sum 321", output, flags)

    def test_other_settings(self):
        self.check_each([
            ["-DASIO_ENABLE_HANDLER_TRACKING", "-DASIO_DISABLE_EPOLL"],
            ["-DASIO_DISABLE_THREADS"],
            ["-DSHARE_ASIO", "-DASIO_ENABLE_HANDLER_TRACKING", "-DASIO_NO_DEPRECATED", "-DASIO_NO_TYPEID"],
            ["-DSHARE_ASIO", "-DASIO_DISABLE_EPOLL", "-DASIO_SEPARATE_COMPILATION"]])

    def test_asio_on_io_uring(self):
        try:
            self.check_each([IO_URING, ["-DSHARE_ASIO", *IO_URING]])
        except AssertionError as failure:
            if "io_uring_queue_init" not in str(failure).partition("failed:")[2]:
                raise
            self.skipTest("this machine does not allow io_uring")

    def test_what_cannot_be_combined_is_refused_with_the_cure(self):
        for setting in ("ASIO_DISABLE_THREADS", "ASIO_USE_TS_EXECUTOR_AS_DEFAULT",
                        "ASIO_DISABLE_POSIX_STREAM_DESCRIPTOR"):
            done = run(CXX, *compile_flags(), f"-D{setting}", "-E", "-o", "/dev/null", "-xc++", "-",
                       input="#include <colloquy/asio.hpp>")
            self.assertNotEqual(done.returncode, 0)
            self.assertIn(f"remove {setting}", done.stdout)

    @unittest.skipUnless(OTHER_VERSIONS, "COLLOQUY_OTHER_ASIO is not set")
    def test_other_versions(self):
        self.check_each([["-isystem", folder, *shared] for folder in OTHER_VERSIONS
                         for shared in ([], ["-DSHARE_ASIO"])])
        tests = [SOURCE / "tests" / "runtime" / f"{name}.cpp" for name in ("adaptors", "async_spawn", "use_task")]
        joined = [option for test in tests[1:] for option in ("-include", test)]
        with ThreadPoolExecutor(2) as threads:
            for output in threads.map(
                    lambda folder: build_and_run([tests[0], "-lCatch2WithMain"], ["-isystem", folder, *joined]),
                    OTHER_VERSIONS):
                self.assertIn("All tests passed", output)

    @unittest.skipUnless(OTHER_VERSIONS, "COLLOQUY_OTHER_ASIO is not set")
    def test_a_plugin_that_hides_another_version_from_its_host(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        plugin = build(folder / "plugin.so", [PROGRAM.with_name("plugin.cpp")],
                       ["-isystem", OTHER_VERSIONS[-1], "-shared", "-fPIC", "-fvisibility=hidden",
                        "-DASIO_DISABLE_VISIBILITY"])
        host = build(folder / "host", [PROGRAM.with_name("plugin_host.cpp")], ["-rdynamic"])
        self.assertEqual(must(host, plugin, timeout=60), "word 5\n")


if __name__ == "__main__":
    unittest.main()
