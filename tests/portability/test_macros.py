"""The headers, and those that the command writes, come after the real headers of Qt, X11, curses and the system."""

import functools
import re
import shlex
import unittest
from pathlib import Path

from programs import HEADERS, TOUR, WithFolder, including
from project import BUILD, CXX, SOURCE, must, run

PAYLOAD_LIMIT = 64


def preprocess(code, *flags):
    return run(CXX, "-std=c++20", *flags, "-E", "-xc++", "-", input=code)


@functools.cache
def qt_flags():
    flags = shlex.split(must("pkgconf", "--cflags", "Qt6Widgets", "Qt6Network"))
    return ["-fPIC", *(re.sub("^-I", "-isystem", flag) for flag in flags)]


@functools.cache
def system_headers():
    """Each <sys/*.h>, but for those that refuse this processor or are deprecated."""
    folder = Path(re.search(r'"(\S*/sys)/types.h"', preprocess(including("sys/types.h")).stdout)[1])
    names = [f"sys/{file.name}" for file in sorted(folder.glob("*.h"))]
    return [name for name in names if preprocess(including(name), "-Werror").returncode == 0]


def foreign_headers():
    # Qt's come first, because they do not compile after X11's.
    return including("QtCore", "QtWidgets", "QtNetwork", *system_headers(), "termios.h", "unistd.h", "fcntl.h",
                     "signal.h", "netdb.h", "X11/X.h", "X11/Xlib.h", "X11/Xutil.h", "X11/Xatom.h", "X11/Xos.h",
                     "X11/keysym.h", "X11/Xresource.h", "X11/Xlibint.h", "curses.h")


def macros_of(code, *flags):
    """For each macro that changes its name into something else, whether it takes arguments."""
    done = preprocess(code, "-dM", *flags)
    assert done.returncode == 0, done.stdout[:2000]
    return {name: bool(bracket) for name, bracket, rest in re.findall(r"^#define (\w+)(\()?(.*)", done.stdout, re.M)
            if rest.strip() != name}


@functools.cache
def foreign_macros():
    standard = macros_of(including("cassert", "cerrno", "climits", "cstddef", "cstdint", "version"))
    return {name: call for name, call in macros_of(foreign_headers(), *qt_flags()).items()
            if name not in standard and not name.startswith("_")}


def clashes(code):
    """The words of `code` that a foreign macro would replace."""
    code = re.sub(r'"(\\.|[^"\\\n])*"|//.*|#\s*(include|undef|pragma).*', "", code)
    return {word for word, bracket in re.findall(r"\b([A-Za-z]\w*)\s*(\()?", code)
            if word in foreign_macros() and (bracket or not foreign_macros()[word])}


def set_aside(code):
    pushed, popped = (set(re.findall(rf'#pragma {verb}_macro\("(\w+)"\)', code)) for verb in ("push", "pop"))
    return pushed & popped & set(re.findall(r"#undef (\w+)", code))


class Names(WithFolder):
    def test_the_survey_sees_the_known_offenders(self):
        self.assertGreater(len(system_headers()), 60)
        self.assertEqual(clashes("int slots, None, major, B0; int minor(); // emit"), {"slots", "None", "B0", "minor"})

    def test_no_word_of_the_headers_is_a_macro_unless_it_is_set_aside(self):
        support = SOURCE / "include/colloquy/support"
        safe = set_aside((support / "enter.hpp").read_text() + (support / "leave.hpp").read_text())
        found = {header.name: words for header in HEADERS if (words := clashes(header.read_text()) - safe)}
        self.assertEqual(found, {})

    def test_nor_is_one_that_the_command_writes_whatever_the_protocol_calls_things(self):
        names = sorted(foreign_macros())
        self.assertGreater(len(names), 10_000)
        # Functions and aliases are named after roles, so these give `signals`, `index` and `NormalState`.
        roles = ["Signals", "Index", "Normal", "Status"]
        declared = ", ".join(f"role {role}" for role in roles)
        for start in range(0, len(names), PAYLOAD_LIMIT):
            batch = names[start:start + PAYLOAD_LIMIT]
            steps = ["Go() from Signals to Index, Normal, Status;",
                     *(f"{name}() from Signals to Index;" for name in batch)]
            fields = ", ".join(f"{name}: int" for name in batch)
            for kind, text in (("labels", f"protocol Always({declared}) {{ {' '.join(steps)} }}"),
                               ("fields", f"protocol P(role A, role B) {{ M({fields}) from A to B; }}")):
                scribble = self.write(f"{kind}{start}.scr", text)
                code = self.generated(scribble, "--skeleton", "--namespace", "slots::None").read_text()
                self.assertEqual(clashes(code) - set_aside(code), set())


class Programs(WithFolder):
    def test_the_tour_and_a_skeleton_run_after_them_all(self):
        scribble = self.write("window.scr", """
            protocol Always(role Signals, role Normal) {
              Expose(slots: int, st_mtime: int, major: int, defined: int) from Signals to Normal;
              choice at Normal { Success() from Normal to Signals; } or { None(Status: int) from Normal to Signals; }
            }""")
        ours = including(*(f"colloquy/{name}.hpp"
                           for name in ("asio", "protobuf", "tcp", "testing", "tracing", "transport")),
                         self.generated(scribble, "--skeleton"))
        afterwards = """
            static_assert(Success == 0 && None == 0 && Expose == 12, "X11 has its macros back");
            #if !defined(emit) || !defined(signals) || !defined(timeout) || !defined(index)
            #error "so should the others"
            #endif
            // The tour is the user's code, which must get rid of these itself.
            #undef min
            #undef max
            #undef timeout
            #undef index
            """
        self.compiles_silently(foreign_headers() + ours + afterwards + TOUR, *qt_flags(), "-O2", "-c",
                               "-o", self.folder / "tour.o")
        libraries = must("pkgconf", "--libs", "Qt6Core", "tomlplusplus", "openssl", "liburing")
        must(CXX, self.folder / "tour.o", f"-L{BUILD / 'transports'}", f"-L{BUILD / 'src'}", "-lcolloquy_tcp",
             "-lcolloquy", *shlex.split(libraries), "-o", self.folder / "tour")
        self.assertEqual(must(self.folder / "tour", timeout=60), "the tour went well\n")

    def test_each_cure_for_curses_in_the_manual(self):
        ours = including("curses.h", "colloquy/colloquy.hpp")
        call = "auto limits = colloquy::options{}.timeout(std::chrono::seconds{5});\n"
        self.assertIn("wtimeout", self.compile(ours + call, "-fsyntax-only").stdout)
        self.compiles_silently(ours + "#undef timeout\n" + call + "void poll() { timeout(0); }", "-fsyntax-only")
        self.compiles_silently(ours + call, "-DNCURSES_NOMACROS", "-fsyntax-only")


if __name__ == "__main__":
    unittest.main()
