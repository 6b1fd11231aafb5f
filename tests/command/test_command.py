import json
import os
import pty
import subprocess
import tempfile
import unittest
from pathlib import Path

from project import BUILD, CXX, SOURCE, compile_flags, must, run

COLLOQUY = BUILD / "bin" / "colloquy"
LOGGING = SOURCE / "examples" / "distributed_logging" / "logging.scr"
BREAKER = SOURCE / "examples" / "circuit_breaker" / "breaker.scr"
VOTE = Path(__file__).parent / "protocols" / "vote.scr"
STRANDS = Path(__file__).parent / "protocols" / "strands.scr"
AWKWARD = Path(__file__).parent / "protocols" / "awkward.scr"


class WithFolder(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, name, content):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.folder / name

    def exits(self, code, *arguments):
        done = run(COLLOQUY, *arguments)
        self.assertEqual(done.returncode, code, done.stdout)
        return done.stdout


class Command(WithFolder):
    def test_exit_codes(self):
        self.assertEqual(self.exits(0, "check", LOGGING), f"{LOGGING}: ok\n")
        self.assertRegex(self.exits(1, "check", LOGGING, BREAKER),
                         r"(?s)breaker.scr:\d+:\d+: error: Storage cannot tell which branch.*in the branch at line \d+.*"
                         r"help: .*or pass --announce")
        self.exits(0, "check", "--announce", BREAKER, LOGGING)
        self.assertIn("cannot read", self.exits(2, "check", BREAKER, self.folder / "none"))
        self.assertIn("Is a directory", self.exits(2, "check", self.folder))
        self.assertIn("limit of 1048576 bytes", self.exits(3, "check", "/dev/zero"))
        self.assertIn("did you mean Supervisor?", self.exits(2, "project", LOGGING, "--role", "Superviser"))
        for wrong in ([], ["check"], ["frobnicate"], ["draw", LOGGING, "--format", "png"], ["kmc", LOGGING, "--max-k", "0"],
                      ["draw", LOGGING, LOGGING], ["gen", LOGGING, "-o", self.folder / "a", "--namespace", "a;b"]):
            self.exits(2, *wrong)
        self.assertIn("Examples:", self.exits(0, "--help"))
        self.assertRegex(self.exits(0, "--version"), r"^colloquy \d+\.\d+\.\d+\n$")

    def test_a_beginner_is_told_the_cure(self):
        self.assertIn("no command chek; did you mean check?\n  help: start with one of check, project", self.exits(2, "chek", LOGGING))
        self.assertIn("use colloquy check", self.exits(2, "kmc", LOGGING))
        for body, cure in (("m(int cents) from A to B;", "write cents: int"),
                           ("m(std::string) from A to B;", "such as string"),
                           ("m(name: std::string) from A to B;", "such as string"),
                           ("choice at A { m() from A to B; } { n() from A to B; }", "write 'or'")):
            self.assertIn(cure, self.exits(1, "check", self.write("a.scr", f"protocol P(role A, role B) {{ {body} }}")))
        typo = self.write("a.scr", "protocol P(role A, role B) {\nm(itn) from A to B; }")
        self.assertIn("a.scr:2:3: warning: the type itn", self.exits(0, "gen", typo, "-o", self.folder / "a.hpp"))

    def test_colour_only_on_a_terminal(self):
        self.assertNotIn("\x1b", self.exits(1, "check", BREAKER))
        terminal, screen = pty.openpty()
        subprocess.run([COLLOQUY, "check", BREAKER], stderr=screen, env={}, check=False, timeout=60)
        self.assertIn(b"\x1b[1;31merror:", os.read(terminal, 1000))
        os.close(terminal)
        os.close(screen)

    def test_projections_feed_kmc(self):
        machine = json.loads(self.exits(0, "project", LOGGING, "--protocol", "Logging", "--role", "Supervisor", "--format", "json"))
        self.assertEqual((machine["states"], len(machine["transitions"])), (4, 5))
        self.assertEqual(machine["transitions"][0], {"from": 0, "action": "receive", "peer": "Controller", "message": "Start(int)", "to": 1})
        self.assertIn('2 -> 3 [label="Controller?Stop()"]', self.exits(0, "project", LOGGING, "--role", "Supervisor", "--format", "dot"))

        machines = "".join(self.exits(0, "project", BREAKER, "--announce", "--role", role, "--format", "fsm")
                           for role in ("User", "Api", "Controller", "Storage"))
        verdict = self.exits(0, "kmc", self.write("all.fsm", machines), "--fsm", "--format", "json")
        self.assertEqual(json.loads(verdict), {"verdict": "safe", "k": 1})
        self.assertIn("pass --fsm", self.exits(2, "kmc", self.folder / "all.fsm"))

    def test_kmc_verdicts(self):
        stuck = self.write("stuck", "A: B!a; end\nB: end")
        self.assertEqual(self.exits(1, "kmc", stuck), "unsafe at k = 1: after\n  A sends a to B\nB never receives the a that A has sent\n")
        endless = self.write("endless", "A: rec x . B!a; x\nB: end")
        self.assertIsNone(json.loads(self.exits(3, "kmc", endless, "--max-k", "2", "--format", "json"))["k"])

    def test_diagrams(self):
        self.assertIn("  loop rec Watch\n    alt choice at Supervisor\n      r1->>r0: Success(int)\n"
                      "      Note over r0,r1: repeat Watch\n    else or\n", self.exits(0, "draw", LOGGING))
        self.assertRegex(self.exits(0, "draw", LOGGING, "--format", "dot"), r'r0_1 -> r1_1 \[.*label="Start\(int\)"')

    def test_a_file_reads_the_same_however_it_was_saved(self):
        text = LOGGING.read_text()
        clean = self.exits(0, "draw", LOGGING)
        for saved in (text.encode("utf-8-sig"), text.replace("\n", "\r\n"), text.replace("\n", "\r"), text.encode("utf-16"),
                      text.encode("utf-16-be"), ("// café\n" + text).encode("latin-1"), text.replace("  ", "\t"),
                      text.replace(" ", "\u00a0"), text.replace(" ", "\u00a0").encode("latin-1"), text.rstrip() + " // end"):
            self.assertEqual(self.exits(0, "draw", self.write("saved.scr", saved)), clean)

    def test_gen_is_deterministic_and_overwrites_only_its_own(self):
        header, stubs = self.folder / "new" / "a.hpp", self.folder / "stubs.hpp"
        self.exits(0, "gen", LOGGING, "-o", header)
        first = header.read_text()
        self.exits(0, "gen", BREAKER, "-o", header, "--announce")
        self.exits(0, "gen", self.write("logging.scr", LOGGING.read_text()), "-o", header)
        self.assertEqual(header.read_text(), first)
        self.exits(1, "gen", BREAKER, "-o", header)
        self.assertEqual(header.read_text(), first)

        self.exits(0, "gen", LOGGING, "-o", stubs, "--skeleton")
        stubs.write_text(stubs.read_text() + "// my work\n")
        self.assertIn("left as it is", self.exits(2, "gen", LOGGING, "-o", stubs, "--skeleton"))
        self.assertTrue(stubs.read_text().endswith("// my work\n"))
        for precious in (stubs, header):
            self.assertIn("left as it is", self.exits(2, "gen", LOGGING, "-o", header, "--depfile", precious))
        self.assertEqual(header.read_text(), first)

    def test_types_of_one_name_in_two_files_stay_apart(self):
        self.write("money.scr", 'type <cpp> "double" as Amount; aux protocol Pay(role A, role B) { m(Amount) from A to B; }')
        main = self.write("main.scr", 'import money; type <cpp> "int" as Amount;'
                                      "protocol P(role A, role B) { m(Amount) from A to B; do money.Pay(A, B); }")
        self.exits(0, "gen", main, "-o", self.folder / "a.hpp")
        self.assertRegex((self.folder / "a.hpp").read_text(), r"(?s) int value.* double value")


class Generated(WithFolder):
    def test_skeletons_compile_and_run(self):
        self.exits(0, "gen", BREAKER, "-o", self.folder / "breaker.hpp", "--skeleton", "--announce")
        self.assertIn("Mystery has no C++ type",
                      self.exits(0, "gen", AWKWARD, "-o", self.folder / "awkward.hpp", "--skeleton", "--namespace", "a::b"))
        self.exits(0, "gen", VOTE, "-o", self.folder / "vote.hpp", "--skeleton")
        self.exits(0, "gen", STRANDS, "-o", self.folder / "strands.hpp", "--skeleton")
        program = self.write("main.cpp", """
            #include "awkward.hpp"
            #include "breaker.hpp"
            #include "strands.hpp"
            #include "vote.hpp"
            #include <colloquy/tcp.hpp>
            using namespace breaker_protocol;
            static_assert(std::is_same_v<decltype(a::b::size_t::value)::value_type::first_type, std::size_t>);
            static_assert(!std::is_aggregate_v<Request>);
            int main() {
              auto [u, a, c, s] = cq::open<Breaker>();
              cq::thread_pool pool{1};
              pool.run(user(std::move(u)), api(std::move(a)), controller(std::move(c)), storage(std::move(s)));
              auto [x, y, z] = cq::open<a::b::classProtocol>();
              pool.run(a::b::class_protocol_int_(std::move(x)), a::b::class_protocol_class_(std::move(y)),
                       a::b::class_protocol_errno_(std::move(z)));
              auto [chair, member, clerk] = cq::open<vote_protocol::Vote>();
              auto asked = std::get<0>(pool.run(std::move(chair).send<vote_protocol::Ask>()));
              std::move(member).cancel();
              auto after = std::get<0>(pool.run(vote_protocol::chair_step(std::move(asked))));
              if (!std::holds_alternative<vote_protocol::vote_states::ChairAwaitsCrash>(after)) { return 1; }
              namespace both = strands_protocol;
              auto [talker, host, log] = cq::open<both::Chat>();
              auto [asker, left, right] = cq::open<both::Balance>();
              pool.run(both::chat_client(std::move(talker)), both::chat_server(std::move(host)),
                       both::chat_log(std::move(log)), both::balance_client(std::move(asker)),
                       both::balance_left(std::move(left)), both::balance_right(std::move(right)));
              auto [reader, feed] = cq::open<both::Feed>(cq::options{}.deadline(std::chrono::milliseconds{20}));
              try {
                pool.run(both::feed_client(std::move(reader)), both::feed_server(std::move(feed)));
                return 1;
              } catch (const cq::session_error&) {}
              const auto check = [](auto label) {
                auto& [number, list, text] = label;
                static_assert(std::is_same_v<decltype(std::tuple{number, list, text}), std::tuple<int, std::vector<int>, std::string>>);
              };
              check(a::b::delete_{});
            }""")
        sanitizers = [flag for flag in (BUILD / "CMakeCache.txt").read_text().replace("STRING=", " ").split() if flag.startswith("-fsanitize")]
        must(CXX, *compile_flags(), *sanitizers, "-Wall", "-Wextra", "-Wconversion", "-Werror", "-Wno-unknown-warning-option",
             "-Wno-subobject-linkage", program, BUILD / "src" / "libcolloquy.a", "-o", self.folder / "main")
        must(self.folder / "main")


if __name__ == "__main__":
    unittest.main()
