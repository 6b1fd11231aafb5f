"""A program whose standard containers differ from the library's never links. The presets show that equals work."""

import os
import shlex
import unittest

from programs import FOLDERS, WithFolder
from project import BUILD, CMAKE, CXX, SOURCE, must, run

HELLO = SOURCE / "tests/packaging/consumer/hello.cpp"
SMALLEST = "#include <colloquy/support/same_build.hpp>\nint main() {}\n"
DEBUG, OLD_ABI = "-D_GLIBCXX_DEBUG", "-D_GLIBCXX_USE_CXX11_ABI=0"
LIBRARY = [f"-L{BUILD / 'src'}", "-lcolloquy"]


class Judging(WithFolder):
    def has_one_error(self, done, words):
        errors = [line for line in done.stdout.splitlines() if "error:" in line]
        self.assertNotEqual(done.returncode, 0)
        self.assertEqual(len(errors), 1, done.stdout)
        self.assertRegex(errors[0], words)


class Refused(Judging):
    def test_debug_mode_gets_one_error_with_the_cure(self):
        self.has_one_error(self.compile(HELLO.read_text(), DEBUG, "-fsyntax-only"),
                           "_GLIBCXX_DEBUG .* built without it: build Colloquy with")

    def test_so_does_the_old_string(self):
        self.has_one_error(self.compile(SMALLEST, OLD_ABI, "-fsyntax-only"), "CXX11_ABI=0 .* built without it")

    def test_assertions_change_no_layout_and_are_welcome(self):
        self.compiles_silently(SMALLEST, "-D_GLIBCXX_ASSERTIONS", "-fsyntax-only")

    def test_thread_sanitizer_is_told_why_it_will_report_races(self):
        done = self.compile(SMALLEST, "-fsanitize=thread", "-Werror", "-fsyntax-only")
        self.assertEqual(done.returncode, 0)
        self.assertIn("build Colloquy with -DCMAKE_CXX_FLAGS=-fsanitize=thread", done.stdout)

    def test_without_the_record_the_linker_refuses(self):
        link = [CXX, "-std=c++20", "-O2", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections",
                f"-I{FOLDERS[0]}", self.write("a.cpp", SMALLEST), *LIBRARY, "-o", self.folder / "a"]
        must(*link)
        for flag, name in ((DEBUG, "GLIBCXX_DEBUG"), (OLD_ABI, "GLIBCXX_USE_CXX11_ABI_0")):
            done = run(*link, flag)
            self.assertNotEqual(done.returncode, 0)
            self.assertIn(f"needs_Colloquy_built_with_{name}", done.stdout)


class Recorded(Judging):
    def parent(self, lines, *options):
        """Configures a project that has Colloquy in its tree."""
        self.write("parent/smallest.cpp", SMALLEST)
        self.write("parent/CMakeLists.txt", f"""
            cmake_minimum_required(VERSION 3.25)
            project(parent CXX)
            add_subdirectory("{SOURCE}" colloquy)
            add_executable(hello "{HELLO}")
            target_link_libraries(hello PRIVATE colloquy::colloquy)
            add_library(smallest OBJECT smallest.cpp)
            target_link_libraries(smallest PRIVATE colloquy::colloquy)
            {lines}""")
        must(CMAKE, "-S", self.folder / "parent", "-B", self.folder / "build", "-DCOLLOQUY_WITH_TCP=OFF",
             "-DCOLLOQUY_WITH_COMMAND=OFF", "-DCMAKE_UNITY_BUILD=ON", "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0", *options)

    def build(self, target, *options):
        return run(CMAKE, "--build", self.folder / "build", "--target", target, *options)

    def test_libcxx_may_read_the_headers_but_not_link(self):
        self.compiles_silently(SMALLEST, "-std=c++20", "-stdlib=libc++", "-fsyntax-only", compiler="clang++-22")
        done = self.compile(SMALLEST, "-std=c++20", "-stdlib=libc++", *LIBRARY, "-lstdc++", "-o", self.folder / "a",
                            compiler="clang++-22")
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("needs_Colloquy_built_with_libcxx", done.stdout)

    def test_it_follows_the_flags_of_each_configuration(self):
        self.parent("target_compile_definitions(colloquy PRIVATE $<$<CONFIG:Debug>:_GLIBCXX_DEBUG>)\n"
                    "target_compile_options(colloquy PRIVATE $<$<CONFIG:Release>:-D_GLIBCXX_USE_CXX11_ABI=0> -flto)",
                    "-GNinja Multi-Config")
        for configuration, words in (("Debug", "_GLIBCXX_DEBUG .* built with it"),
                                     ("Release", "ABI=0 .* built with it")):
            self.assertEqual(self.build("colloquy_record", "--config", configuration).returncode, 0)
            record = self.folder / "build/colloquy/include" / configuration
            self.has_one_error(run(CXX, "-std=c++20", f"-I{FOLDERS[0]}", f"-I{record}", "-fsyntax-only",
                                   self.folder / "parent/smallest.cpp"), words)

    def test_a_library_in_debug_mode_serves_only_programs_in_debug_mode(self):
        self.parent("target_compile_definitions(colloquy PRIVATE _GLIBCXX_DEBUG)\n"
                    "target_compile_definitions(hello PRIVATE _GLIBCXX_DEBUG)", "-GNinja")
        refusal = "_GLIBCXX_DEBUG .* built with it: compile with -D_GLIBCXX_DEBUG"
        self.has_one_error(self.build("smallest"), refusal)
        built = self.build("hello")
        self.assertEqual(built.returncode, 0, built.stdout)
        self.assertEqual(must(self.folder / "build/hello"), "42\n")

        prefix = self.folder / "prefix"
        must(CMAKE, "--install", self.folder / "build", "--prefix", prefix)
        flags = shlex.split(must("pkgconf", "--cflags", "--libs", "colloquy",
                                 env={**os.environ, "PKG_CONFIG_PATH": str(next(prefix.rglob("pkgconfig")))}))
        self.has_one_error(run(CXX, "-std=c++20", HELLO, *flags, "-o", self.folder / "by_hand"), refusal)

        user = [CMAKE, "-S", HELLO.parent, "-B", self.folder / "user", "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}"]
        must(*user)
        self.has_one_error(run(CMAKE, "--build", self.folder / "user"), refusal)
        must(*user, f"-DCMAKE_CXX_FLAGS={DEBUG}")
        must(CMAKE, "--build", self.folder / "user")
        self.assertEqual(must(self.folder / "user/hello"), "42\n")


if __name__ == "__main__":
    unittest.main()
