"""What gdb prints with share/gdb/colloquy_gdb.py, for program.cpp at -O0 and -O2, both live and from a core file."""

import ast
import os
import re
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from project import BUILD, CXX, SOURCE, compile_flags, compiler, must, run

PRINTERS = SOURCE / "share" / "gdb" / "colloquy_gdb.py"
PROGRAM = Path(__file__).with_name("program.cpp")
LIBRARY = next(BUILD.glob("src/libcolloquy.[as]*"))
LEVELS = ("-O0", "-O2")

SERVE = "receive Add from Client or receive Bye from Client"
NO_OBJECT = "<not initialised, or destroyed>"
TIMED_OUT = ("Client timed out after 1 ms waiting for a message from Server; "
             "is Server being run? No task has its endpoint as a parameter")

IN_FUNCTION = {
    "reference": f"Server in Adder must {SERVE}",
    "client": "Client in Adder must send Add to Server or send Bye to Server",
    "spent": "Client in Adder is spent",
    "killed": f"Server in Adder had yet to {SERVE}, but its session was killed with errc::cancelled from Client: "
              r'"session Adder was killed: Client cancelled it: 100%s \"sure\""',
    "member": "Replica<0> in Both must send Add to Replica<1>",
    "spent_member": "Replica<0> in Both is spent",
    "splitting": "Replica<1> in Both must split into 2 strands",
    "strand": "a strand of Replica<1> in Both must receive Sum from Client",
    "announcing": "Client in Told must send Add to Server or send Bye to Server",
    "hearing": "Log in Told must receive chosen<Bye> from Client or receive Sum from Server",
    "reliable": "Client in Vote must receive Sum from Server or receive crashed<Server> from Server",
    "marked": "Server in Vote, which may crash, must send Sum to Client",
    "killed_marked": "Server in Vote, which may crash, had yet to send Sum to Client, but its session was killed with "
                     'errc::dropped from Client: "session Vote was killed: Client dropped its endpoint when it had yet '
                     'to receive Sum from Server or receive crashed<Server> from Server"',
    "error": r'errc::role_failed from Client: "it failed: \033[2J\n\"café\" \000\377\\"',
    "long_error": f'errc::stopped: "{"x" * 2000}..."',
    "outcomes": '{success = {value = 7}, failure = {error = errc::timeout from Server: "too late"}}',
    "raw_endpoint.value": f"Server in Adder {NO_OBJECT}",
    "raw_offer.value": f"Server in Adder {NO_OBJECT}",
    "raw_error.value": f"session_error {NO_OBJECT}",
    "raw_result.value": f"result {NO_OBJECT}",
    "stale.value": f"Server in Adder {NO_OBJECT}",
}

IN_COROUTINE = {
    "parameter": f"Server in Adder must {SERVE}",
    "asking": "Client in Adder must receive Sum from Server",
    "closing": "Client in Adder must close",
    "joining": "a strand of Replica<1> in Both must join its other strands",
    "arrived": "Server in Adder has received Add and must send Sum to Client = {message = {a = 2, b = 3}}",
    "second_kind": "Server in Adder has received Bye and must close = {message = {<No data fields>}}",
    "taken": "Server in Adder is spent",
    "got": "{message = {a = 4, b = 5}, next = Server in Adder must send Sum to Client}",
    "evicted": "Server in Vote, which may crash, had yet to send Sum to Client, but it has crashed with "
               f'errc::evicted from Server: "Server was evicted from session Vote: {TIMED_OUT}"',
    "lost": "Client in Vote has received crashed<Server> and must close = "
            f'{{message = {{cause = errc::timeout from Client: "session Vote lost Server: {TIMED_OUT}"}}}}',
    "large": "{message = ADDRESS, next = Client in unnamed must close}",
    "large_offer": "Client in unnamed has received Film and must close = {message = ADDRESS}",
}

# Each is put into an endpoint of Server in Adder.
WRONG_POINTERS = ["1", "-1", "&raw_endpoint", "&stop_here", "(char*)reference.owned_.port_ + 8",
                  "client.owned_.port_", "marked.owned_.port_"]


def gdb(*arguments, commands):
    settings = ["debuginfod enabled off", "auto-load python-scripts off", "disable-randomization off",
                "may-call-functions off", "print elements unlimited", "print repeats unlimited"]
    options = [*(part for setting in settings for part in ("-iex", f"set {setting}")),
               *(part for command in (f"source {PRINTERS}", *commands) for part in ("-ex", command))]
    return run("gdb", "-nx", "-batch", *options, *arguments, env={**os.environ, "LC_ALL": "C.UTF-8"},
               encoding="utf-8").stdout


def show(expression, key=None):
    return [f"echo @{key or expression}@", f"print {expression}"]


def printed(output):
    """For each key given to `show`, what was printed."""
    return {key: re.sub(r"0x[0-9a-f]+", "ADDRESS", text)
            for key, text in re.findall(r"^@(.+?)@(?:\$\d+ = )?(.*)$", output, flags=re.M)}


def look(level):
    """The commands that print each variable. Optimising clang shows a coroutine's locals only in its frame."""
    frame = "__coro_frame." if (compiler(), level) == ("clang", "-O2") else ""
    return ["frame 1", *(command for name in IN_FUNCTION for command in show(name)),
            "frame 2", *(command for name in IN_COROUTINE
                         for command in show(name if name == "parameter" else frame + name, name))]


SPOIL = ["frame 1", *(command for pointer in WRONG_POINTERS for command in (
    f"set var *(long*)&raw_endpoint = (long)({pointer})", *show("raw_endpoint.value", pointer))),
    "set var raw_offer.value.owned_.port_ = reference.owned_.port_", *show("raw_offer.value", "alternative")]
STOP = ["break stop_here", "run"]


def debug(level):
    """The output of gdb for the live program, and then for its core file."""
    with tempfile.TemporaryDirectory() as folder:
        program, core = Path(folder) / "program", Path(folder) / "core"
        must(CXX, *compile_flags(), level, "-g", PROGRAM, LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}", "-pthread",
             "-o", program)
        live = gdb(program, commands=[*STOP, f"gcore {core}", *look(level), "thread apply all backtrace full",
                                      *SPOIL])
        in_ascii = ["set charset ASCII", "frame 1", *show("error", "in ASCII")]
        return live, gdb(program, core, commands=[*look(level), *in_ascii])


class Printers(unittest.TestCase):
    maxDiff = None

    @classmethod
    def setUpClass(cls):
        with ThreadPoolExecutor(2) as threads:
            cls.outputs = dict(zip(LEVELS, threads.map(debug, LEVELS)))

    def check(self, output, expected):
        found = printed(output)
        self.assertTrue(found, output)
        self.assertEqual({key: found.get(key) for key in expected}, expected)

    def test_a_live_program(self):
        for level, (live, _) in self.outputs.items():
            with self.subTest(level):
                self.check(live, IN_FUNCTION | IN_COROUTINE)

    def test_a_core_file(self):
        for level, (_, core) in self.outputs.items():
            with self.subTest(level):
                self.check(core, IN_FUNCTION | IN_COROUTINE)

    def test_text_that_the_terminal_cannot_show_is_escaped(self):
        for level, (_, core) in self.outputs.items():
            with self.subTest(level):
                self.check(core, {"in ASCII": IN_FUNCTION["error"].replace("é", r"\303\251")})

    def test_garbage_is_not_taken_for_an_endpoint(self):
        for level, (live, _) in self.outputs.items():
            with self.subTest(level):
                self.check(live, dict.fromkeys([*WRONG_POINTERS, "alternative"], f"Server in Adder {NO_OBJECT}"))

    def test_no_variable_of_any_frame_makes_a_printer_raise(self):
        for level, (live, core) in self.outputs.items():
            with self.subTest(level):
                self.assertIn(f"  client = {IN_FUNCTION['client']}", live)
                self.assertNotRegex(live + core, "Python Exception|Traceback")


class Tables(unittest.TestCase):
    def test_the_printers_tables_agree_with_the_headers(self):
        """If this fails, the compiler's message has the number to put into the table."""
        tables = {node.targets[0].id: ast.literal_eval(node.value) for node in ast.parse(PRINTERS.read_text()).body
                  if isinstance(node, ast.Assign) and isinstance(node.value, ast.Dict)}
        classes = {"session", "port", "move", "crash_table::member"}
        lines = ["#include <session/extras.hpp>", "using namespace colloquy;", "using namespace colloquy::detail;"]
        for name, number in tables["LAYOUT"].items():
            owner, _, member = name.rpartition("::")
            actual = f"sizeof({name})" if name in classes else f"__builtin_offsetof({owner}, {member})"
            lines.append(f'static_assert({actual} == {number}, "{name}");')
        cases = " ".join(f"case errc::{name}: return {number};" for number, name in tables["ERRC"].items())
        lines.append(f"constexpr int listed(errc code) {{ switch (code) {{ {cases} }} return 0; }}")
        lines += [f"static_assert(listed(errc{{{number}}}) == {number});" for number in tables["ERRC"]]
        must(CXX, *compile_flags(), f"-I{SOURCE / 'src'}", "-fsyntax-only", "-fno-access-control",
             "-Wno-invalid-offsetof", "-Werror=switch", "-xc++", "-", input="\n".join(lines))


if __name__ == "__main__":
    if re.search(r"ptrace: (Operation not permitted|Permission denied)", gdb("true", commands=["run"])):
        print("This machine does not permit ptrace.")
        sys.exit(77)
    unittest.main()
