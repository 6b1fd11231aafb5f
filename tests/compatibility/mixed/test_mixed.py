"""Sessions between nodes built from this tree and from release 1, in every assignment to the roles.

node.cpp is the program of both. Release 1 comes from the history, and is kept in the build folder.
"""

import contextlib
import itertools
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import unittest
from collections import Counter
from pathlib import Path

from processes import CERTIFICATES, HOST, PORTS, Process
from project import BUILD, CMAKE, SOURCE, must, run

RELEASE_1 = "80553c0fd8577952c4fb1cbd0c8038381641761b"
SKIPPED = 77
HAS_TLS = os.environ["COLLOQUY_HAS_TLS"] == "1"
FOLDER = BUILD / "tests" / "compatibility" / "mixed"
PROGRAMS = {"old": FOLDER / RELEASE_1[:7] / "build" / "mixed_node", "new": FOLDER / "mixed_node"}

CANCELLED, ROLE_FAILED, DISCONNECTED = 1, 3, 6
OUTCOME = r"(?m)^(?:closed|failed) .*"

# For each role, the ways that the notes which it hears have taken.
HEARD = {
    "Call": {"A": ["AB"], "B": ["A"]},
    "Bulk": {"A": ["AB"], "B": ["A"]},
    "Chain": {"A": ["ABCB"], "B": ["A", "ABC"], "C": ["AB"]},
    "Triangle": {"A": ["ABC"], "B": ["A"], "C": ["AB"]},
    "Fan": {"A": ["AB", "AC", "AD"], "B": ["A"], "C": ["A"], "D": ["A"]},
}


def why_release_1_is_missing():
    if not shutil.which("git"):
        return "git is not installed"
    found = run("git", "-C", SOURCE, "cat-file", "-e", RELEASE_1 + "^{commit}")
    if found.returncode != 0:
        return f"its commit is not in the history, as in a shallow clone or a tarball ({found.stdout.strip()})"
    return None


def setUpModule():
    old = PROGRAMS["old"].parent
    source = old.with_name("source")
    if not source.exists():
        old.parent.mkdir(parents=True, exist_ok=True)
        # Only a complete copy gets the name, so an interrupted run leaves nothing that the next would trust.
        with tempfile.TemporaryDirectory(dir=old.parent) as scratch:
            must("git", "-C", SOURCE, "archive", "--prefix=source/", f"--output={scratch}/source.tar", RELEASE_1)
            must(CMAKE, "-E", "tar", "xf", "source.tar", cwd=scratch)
            Path(scratch, "source").rename(source)
    must(CMAKE, "-S", Path(__file__).parent / "release_1", "-B", old, "-GNinja", f"-DRELEASE_1={source}",
         f"-DCOLLOQUY_WITH_TLS={'ON' if HAS_TLS else 'OFF'}")
    # One job, because ctest runs other tests beside this one.
    for build in (old, BUILD):
        must(CMAKE, "--build", build, "--target", "mixed_node", "--parallel", "1", timeout=500)


def closed(protocol, role, session):
    """The line that a role prints for a session that went well."""
    return f"closed as {role} after " + " ".join(f"{session}:{way}" for way in HEARD[protocol][role])


class Node(Process):
    def __init__(self, release, name, config, protocol, roles, *arguments):
        super().__init__(PROGRAMS[release], name, config, protocol, roles, *arguments, stdin=subprocess.PIPE)
        self.name = name
        self.roles = roles

    def tell(self, line):
        print(line, file=self.popen.stdin, flush=True)

    def finish(self):
        """Lets the node's sessions end, and waits for it to exit."""
        self.popen.stdin.close()
        code = self.wait()
        assert code == 0, f"{self.name} exited with {code}"

    def outcomes(self):
        return re.findall(OUTCOME, self.output)

    def close(self):
        with contextlib.suppress(BrokenPipeError):
            self.popen.stdin.close()
        super().close()


class Deployment(contextlib.ExitStack):
    """The nodes of one protocol. It ends them all, and adds what they printed to any failure."""

    def __init__(self, protocol, served, tls=False):
        super().__init__()
        self.protocol = protocol
        self.tls = tls
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.nodes = []
        self.addresses = {}
        for roles in served:
            self.addresses |= dict.fromkeys(roles, f"{HOST}:{next(PORTS)}")

    def __exit__(self, kind, error, traceback):
        if error:
            for node in self.nodes:
                error.add_note(f"---- {node.name}\n{node.output[-2000:]}")
        return super().__exit__(kind, error, traceback)

    def connector(self, release, roles, ending="close"):
        return self.start(release, roles, ending, "connect")

    def server(self, release, roles, ending="close", max_sessions=100):
        return self.start(release, roles, ending, "serve", max_sessions)

    def start(self, release, roles, *arguments):
        name = f"{release}-{roles}-{len(self.nodes)}"
        text = ""
        if self.tls:
            own = CERTIFICATES / roles
            text += f'[tls]\ncertificate = "{own}.pem"\nkey = "{own}.key"\nca = "{CERTIFICATES}/ca.pem"\n'
        for role in HEARD[self.protocol]:
            text += f'[roles.{role}]\ncertificate_name = "{role}.test"\n'
            if role in self.addresses:
                text += f'address = "{self.addresses[role]}"\n'
        config = self.folder / f"{name}.toml"
        config.write_text(text)
        node = Node(release, name, config, self.protocol, roles, *arguments)
        self.callback(node.close)
        self.nodes.append(node)
        return node


def assignments(parties):
    """Each choice of the party that connects, with each choice of a release for those that serve.

    Connectors of both releases then share those servers, so sessions are played in every assignment.
    """
    for connecting in parties:
        served = [roles for roles in parties if roles != connecting]
        for releases in itertools.product(PROGRAMS, repeat=len(served)):
            yield connecting, dict(zip(served, releases))


class Sessions(unittest.TestCase):
    def play(self, protocol, *parties, rounds=(1, 1, 4), tls=False, max_sessions=100):
        """In each round, each connector starts so many sessions at once. The first round makes the connections."""
        for connecting, served in assignments(parties):
            with Deployment(protocol, served, tls) as nodes:
                servers = [nodes.server(release, roles, max_sessions=max_sessions) for roles, release in served.items()]
                connectors = [nodes.connector(release, connecting) for release in ("old", "new", "new", "old")]
                for count, so_far in zip(rounds, itertools.accumulate(rounds)):
                    for node in connectors:
                        node.tell(count)
                    for node in connectors:
                        node.says(OUTCOME, so_far * len(connecting))
                        self.assertNotRegex(node.output, "(?m)^failed")
                # The servers go first, so that none loses a connection while it still waits in `close`.
                for node in servers + connectors:
                    node.finish()

                each = sum(rounds)
                if "A" in connecting:
                    sessions = [f"{node.name}.{number}" for node in connectors for number in range(each)]
                else:
                    naming, = (node for node in servers if "A" in node.roles)
                    sessions = [f"{naming.name}.{number}" for number in range(each * len(connectors))]
                for group in [connectors, *([node] for node in servers)]:
                    self.assertCountEqual(
                        [line for node in group for line in node.outcomes()],
                        [closed(protocol, role, session) for role in group[0].roles for session in sessions])
                for node in servers:
                    self.assertLessEqual(int(re.search(r"served at most (\d+) at once", node.output)[1]), max_sessions)

    def test_a_call(self):
        self.play("Call", "A", "B")

    def test_a_chain_of_three(self):
        self.play("Chain", "A", "B", "C")

    def test_a_triangle(self):
        self.play("Triangle", "A", "B", "C")

    def test_one_role_asks_three(self):
        self.play("Fan", "A", "B", "C", "D")

    def test_a_node_plays_two_roles_that_talk(self):
        self.play("Triangle", "AB", "C")
        self.play("Triangle", "A", "BC")

    def test_a_node_plays_two_roles_that_do_not_talk(self):
        self.play("Fan", "A", "BD", "C")

    def test_large_messages_both_ways(self):
        self.play("Bulk", "A", "B", rounds=(1, 2))

    def test_many_sessions_wait_for_one_place(self):
        self.play("Call", "A", "B", rounds=(25, 25), max_sessions=1)

    @unittest.skipUnless(HAS_TLS, "this build has no TLS")
    def test_a_triangle_under_tls(self):
        self.play("Triangle", "A", "B", "C", tls=True)


class Kills(unittest.TestCase):
    def kill(self, protocol, ending, code, words=""):
        for (connecting, served), culprit in itertools.product(assignments("ABC"), "ABC"):
            endings = {role: ending if role == culprit else "close" for role in "ABC"}
            with Deployment(protocol, served) as nodes:
                servers = [nodes.server(release, role, endings[role]) for role, release in served.items()]
                connectors = [nodes.connector(release, connecting, endings[connecting]) for release in PROGRAMS]
                # The second session uses the connections that the kill of the first has passed over.
                for so_far in (1, 2):
                    for node in connectors:
                        node.tell(1)
                    for node in connectors:
                        node.says(OUTCOME, so_far)
                    for node in servers:
                        node.says(OUTCOME, so_far * len(connectors))
                for node in nodes.nodes:
                    node.finish()
                    expected = f"^failed with code {code} from {culprit}: .*{words}"
                    for line in node.outcomes():
                        self.assertRegex(line, f"told to {ending}" if node.roles == culprit else expected, node.name)

    def test_a_cancel_is_relayed_along_a_chain(self):
        self.kill("Chain", "cancel", CANCELLED, "told to cancel")

    def test_an_exception_reaches_all_of_a_triangle(self):
        self.kill("Triangle", "throw", ROLE_FAILED)


class Replacement(unittest.TestCase):
    def replace(self, stop, calls_lost_each_time):
        """One client calls without a pause, while servers of each release in turn take the same address."""
        for client_release, releases in itertools.product(PROGRAMS, [("old", "new", "old"), ("new", "old", "new")]):
            with Deployment("Call", "B") as nodes:
                client = nodes.connector(client_release, "A")
                client.tell("repeat")
                servers = []
                for release in releases:
                    if servers:
                        stop(servers[-1])
                    servers.append(nodes.server(release, "B"))
                    servers[-1].says("closed as B", 10)
                client.finish()
                servers[-1].finish()

                allowed = calls_lost_each_time * (len(servers) - 1)
                failures = [line for line in client.outcomes() if line.startswith("failed")]
                self.assertLessEqual(len(failures), allowed, failures)
                for line in failures:
                    self.assertRegex(line, f"^failed with code {DISCONNECTED} from B: ")
                asked = set(re.findall(r"(?m)^closed as A after (\S+):AB$", client.output))
                answered = Counter(re.findall(r"(?m)^closed as B after (\S+):A$", "".join(s.output for s in servers)))
                self.assertEqual(set(answered.values()), {1})
                self.assertLessEqual(set(answered), asked)
                # A server that is killed may not have printed a session that the client has seen close.
                if not allowed:
                    self.assertEqual(set(answered), asked)

    def test_a_server_that_drains_loses_no_call(self):
        self.replace(Node.finish, calls_lost_each_time=0)

    def test_a_server_that_crashes_loses_only_the_running_call(self):
        def crash(node):
            node.signal(signal.SIGKILL)
            node.wait()

        self.replace(crash, calls_lost_each_time=1)


if __name__ == "__main__":
    if reason := why_release_1_is_missing():
        print(f"Skipped: release 1 ({RELEASE_1[:7]}) cannot be built, because {reason}.")
        sys.exit(SKIPPED)
    # A node that hangs costs a whole timeout, so further failures could outlast ctest's and hide the report.
    unittest.main(failfast=True)
