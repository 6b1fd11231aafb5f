"""The chat example, as processes under TLS."""

import os
import re
import resource
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from processes import EXAMPLES, HOST, PATIENCE, Process
from project import SOURCE, must

LONGEST_LINE = 1000
BACKLOG = 1024


class Terminal:
    """A client whose output is read only on request."""

    def __init__(self, command, environment, stdin):
        self.popen = subprocess.Popen(command, env=environment, stdin=stdin, stdout=subprocess.PIPE,
                                      stderr=subprocess.STDOUT)

    def type(self, text):
        self.popen.stdin.write(text if isinstance(text, bytes) else text.encode())
        self.popen.stdin.flush()

    def line(self):
        return self.popen.stdout.readline().decode().removesuffix("\n")

    def end(self):
        """Waits for the exit code and the rest of the output."""
        rest = self.popen.stdout.read().decode()
        return self.popen.wait(), rest

    def close(self):
        with self.popen:
            self.popen.kill()


def give_up(*_):
    raise TimeoutError(f"the test has taken {PATIENCE} s")


class Room(unittest.TestCase):
    grace = PATIENCE

    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.config = cls.folder / "deploy.toml"
        must(SOURCE / "examples" / "make_certificates", cls.folder, "chat.test", "spiffe://shop.test/stranger",
             *(f"spiffe://chat.test/{name}" for name in ("alice", "bob", "carol")))

    def setUp(self):
        signal.signal(signal.SIGALRM, give_up)
        signal.alarm(PATIENCE)
        self.addCleanup(signal.alarm, 0)
        settings = (SOURCE / "examples" / "chat" / "deploy.toml").read_text()
        self.config.write_text(re.sub(r"grace_seconds = \d+", f"grace_seconds = {self.grace}", settings))
        self.address = f"{HOST}:0"
        self.server = self.launch("chat", "serve")
        self.server.says("listens at")
        self.address = re.search(r"listens at (\S+)", self.server.output)[1]

    def environment(self, name):
        place = "COLLOQUY_ROLES_SERVER_LISTEN" if name == "chat" else "COLLOQUY_ROLES_SERVER_ADDRESS"
        return {**os.environ, place: self.address, "COLLOQUY_TLS_CERTIFICATE": self.folder / f"{name}.pem",
                "COLLOQUY_TLS_KEY": self.folder / f"{name}.key"}

    def launch(self, name, *arguments):
        process = Process(EXAMPLES / "chat", self.config, *arguments, env=self.environment(name))
        self.addCleanup(process.close)
        return process

    def start(self, name, stdin=subprocess.PIPE):
        client = Terminal([EXAMPLES / "chat", self.config, "talk"], self.environment(name), stdin)
        self.addCleanup(client.close)
        return client

    def enter(self, *names):
        clients = [self.start(name) for name in names]
        for name, client in zip(names, clients):
            self.assertRegex(client.line(), rf"^\* you are {name}, with \d+ others$")
        return clients


class Talking(Room):
    def test_anybody_speaks_at_any_time_under_the_name_in_their_certificate(self):
        alice, bob, carol = self.enter("alice", "bob", "carol")
        alice.type("".join(f"a{number}\n" for number in range(200)))
        bob.type("".join(f"b{number}\n" for number in range(200)))
        by_alice, by_bob = ([f"{name}: {name[0]}{number}" for number in range(200)] for name in ("alice", "bob"))
        self.assertEqual([bob.line() for _ in range(200)], by_alice)
        self.assertEqual([alice.line() for _ in range(200)], by_bob)
        self.assertEqual(sorted((carol.line() for _ in range(400)), key=lambda line: line[0]), by_alice + by_bob)

    def test_a_certificate_from_elsewhere_is_refused(self):
        code, said = self.start("stranger").end()
        self.assertEqual(code, 1)
        self.assertIn("your certificate has no name under spiffe://chat.test/", said)

    def test_the_end_of_input_ends_a_client(self):
        alice, bob = self.enter("alice", "bob")
        alice.type("with no line feed")
        alice.popen.stdin.close()
        self.assertEqual(alice.end(), (0, "* goodbye\n"))
        self.assertEqual(bob.line(), "alice: with no line feed")
        self.server.says("alice has left")
        self.assertEqual(self.start("carol", subprocess.DEVNULL).end(),
                         (0, "* you are carol, with 1 others\n* goodbye\n"))

    def test_a_silent_client_ends_with_the_server(self):
        (alice,) = self.enter("alice")
        self.server.signal(signal.SIGTERM)
        self.assertEqual(alice.end(), (0, "* goodbye\n"))
        self.assertEqual(self.server.wait(), 0)
        self.assertIn("alice has left", self.server.output)

    def test_a_silent_client_notices_the_death_of_the_server(self):
        (alice,) = self.enter("alice")
        self.server.signal(signal.SIGKILL)
        code, said = alice.end()
        self.assertEqual(code, 1)
        self.assertIn("Server was disconnected", said)
        self.server.wait()
        self.assertIn("cannot be reached", self.start("bob").end()[1])

    def test_the_others_outlive_a_client(self):
        alice, bob, carol = self.enter("alice", "bob", "carol")
        carol.popen.kill()
        self.server.says("carol is lost: .*Client was disconnected")
        alice.type("still here\n")
        self.assertEqual(bob.line(), "alice: still here")

    def test_text_stays_text(self):
        alice, bob = self.enter("alice", "bob")
        for typed, shown in [
            ("caf\xe9 \u65e5\u672c \U0001f600", "caf\xe9 \u65e5\u672c \U0001f600"),
            ("\x1b[2J\x07\x00\x08\x7f", "?[2J????"),
            ("x\rcarol: forged\r", "x?carol: forged"),
            ("a\tb", "a b"),
            ("\x9b2J \u202e \u2028 \u2066", "?2J ? ? ?"),
            (b"\x9b \xc0\x9b \xed\xa0\x80 \xf4\x90\x80\x80 \xff \xe6\x97", "? ?? ??? ???? ? ??"),
            ("", ""),
        ]:
            alice.type(typed)
            alice.type("\n")
            self.assertEqual(bob.line(), f"alice: {shown}")

    def test_a_long_line_comes_in_pieces_of_whole_characters(self):
        alice, bob = self.enter("alice", "bob")
        full = "x" * LONGEST_LINE
        for typed, pieces in [(f"{full}\r", [full]), (f"{full}y", [full, "y"]), (full * 50, [full] * 50),
                              ("\u65e5" * 400, ["\u65e5" * 333, "\u65e5" * 67]), ("end", ["end"])]:
            alice.type(f"{typed}\n")
            self.assertEqual([bob.line() for _ in pieces], [f"alice: {piece}" for piece in pieces])


class Closing(Room):
    grace = 0

    def test_a_frozen_client_holds_up_neither_the_others_nor_the_end_of_the_server(self):
        alice, bob, frozen = self.enter("alice", "bob", "carol")
        frozen.popen.send_signal(signal.SIGSTOP)
        alice.type("more than its channel holds\n" * 200)
        for _ in range(200):
            self.assertEqual(bob.line(), "alice: more than its channel holds")
        self.server.signal(signal.SIGTERM)
        self.server.says("carol is lost")
        frozen.popen.kill()  # The node would linger for its connection.
        self.assertEqual(self.server.wait(), 0)


class Load(Room):
    def status(self, field, pattern="status"):
        files = Path(f"/proc/{self.server.popen.pid}").glob(pattern)
        return sum(int(found) for file in files for found in re.findall(rf"{field}:\s*(\d+)", file.read_text()))

    def effort(self):
        """The server's processor time in ticks, and its threads' context switches."""
        fields = Path(f"/proc/{self.server.popen.pid}/stat").read_text().rpartition(")")[2].split()
        return int(fields[11]) + int(fields[12]), self.status("ctxt_switches", "task/*/status")

    def converse(self, speaker, listener, numbers):
        """Long lines, in bursts that fit the listener's mailbox."""
        for start in range(0, len(numbers), 500):
            lines = [str(number).ljust(LONGEST_LINE, ".") for number in numbers[start:start + 500]]
            speaker.type("\n".join(lines) + "\n")
            for line in lines:
                self.assertEqual(listener.line(), f"alice: {line}")

    def test_a_client_that_stops_reading_delays_nobody_and_costs_bounded_memory(self):
        alice, bob, stalled = self.enter("alice", "bob", "carol")
        self.converse(alice, bob, range(1500))
        before = self.status("VmRSS")
        self.converse(alice, bob, range(1500, 4500))
        growth = self.status("VmRSS") - before
        print(f"3 MB more for a stalled client: the server grew by {growth} KiB")
        self.assertLess(growth, 2048)

        stalled.type("I can still speak\n")
        self.assertEqual(bob.line(), "carol: I can still speak")

        expected, kept = 0, 0
        while expected < 4500:
            line = stalled.line()
            if missed := re.fullmatch(r"\* you missed (\d+) lines", line):
                expected += int(missed[1])
            else:
                self.assertEqual(line.rstrip("."), f"alice: {expected}")
                expected, kept = expected + 1, kept + 1
        self.assertGreaterEqual(kept, BACKLOG)
        self.assertLess(kept, 2500)  # The channel and the pipe hold some too.

    def test_a_thousand_idle_clients_use_no_processor_time(self):
        crowd = self.launch("carol", "crowd", 1000)
        crowd.says("1000 clients are in")
        self.assertGreater(len(os.listdir(f"/proc/{self.server.popen.pid}/fd")), 1000)
        before = self.effort()
        time.sleep(2)  # the span that is measured
        ticks, switches = (now - then for now, then in zip(self.effort(), before))
        print(f"1,000 idle clients for 2 s: {ticks} ticks, {switches} context switches; {self.status('VmRSS')} KiB")
        self.assertLessEqual(ticks, 2)
        self.assertLess(switches, 50)

        alice = self.start("alice")
        self.assertEqual(alice.line(), "* you are alice, with 1000 others")
        alice.type("wake up\n")
        alice.popen.stdin.close()
        self.assertEqual(alice.end()[0], 0)
        self.server.signal(signal.SIGTERM)
        self.assertEqual(crowd.wait(), 0, crowd.output)
        self.assertIn("they heard 1000 lines in all", crowd.output)


if __name__ == "__main__":
    # The crowd and the server inherit this, and need a descriptor for each client.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    unittest.main()
