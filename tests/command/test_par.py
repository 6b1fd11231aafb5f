"""The command on protocols with par, and with receivers that hear from several senders."""

import json
import unittest

from test_command import STRANDS, WithFolder

BOTH_WAYS = "par { m from A to B; } and { n from B to A; }"


class Par(WithFolder):
    def protocol(self, body, name="a.scr"):
        return self.write(name, f"protocol P(role A, role B) {{ {body} }}")

    def project(self, protocol, role, form="scribble", code=0):
        return self.exits(code, "project", STRANDS, "--protocol", protocol,
                          "--role", role, "--format", form)

    def test_it_may_follow_any_block(self):
        choice = "choice at A { m from A to B; }"
        self.exits(0, "check", self.protocol(choice + BOTH_WAYS + BOTH_WAYS))

    def test_mistakes(self):
        for body, words in (
                (BOTH_WAYS.replace("and", "or"), "expected 'and'"),
                (BOTH_WAYS.replace("and", ""), "write 'and' between"),
                (BOTH_WAYS.replace("par", "parallel"), "write par {"),
                (BOTH_WAYS.replace("B to A", "A to B"), "from A to B: one"),
                ("par { m from A to B; do P(A, B); } and { n from B to A; }",
                 "leaves a branch of a par")):
            self.assertIn(words, self.exits(1, "check", self.protocol(body)))

    def test_classic_says_when_it_alone_refuses(self):
        both_ways = self.protocol(BOTH_WAYS)
        self.assertIn("--classic does not allow par",
                      self.exits(1, "check", both_ways, "--classic"))
        text = STRANDS.read_text()
        balance = self.write("b.scr", text[text.index("protocol Balance"):])
        self.assertRegex(
            self.exits(1, "draw", balance, "--classic"),
            r"(?s)--classic does not allow.*Client cannot.*out --classic")
        never = self.protocol("m from A to A;")
        self.assertNotIn("classic", self.exits(1, "check", never, "--classic"))

    def test_projections(self):
        def words(text):
            return " ".join(text.split())

        self.assertIn("} and { par { Heard(string) to Client; } and { Note() "
                      "to Log; } } choice at Server {",
                      words(self.project("Chat", "Server")))
        self.assertNotIn("par", self.project("Chat", "Log"))
        self.assertIn("} and { Quit() to Server; } }",
                      words(self.project("Feed", "Client")))
        self.assertIn("choice { Answer() from Left; } or { Answer() from Ri",
                      words(self.project("Balance", "Client")))
        steps = json.loads(self.project("Chat", "Client", "json"))
        self.assertIn({"from": 0, "action": "split", "strand": 1, "to": 2},
                      steps["transitions"])
        self.assertIn('"join 1"', self.project("Chat", "Client", "dot"))
        self.assertIn("cannot express", self.project("Chat", "Client", "fsm", 3))
        self.assertIn("1 ? Note", self.project("Chat", "Log", "fsm"))

    def test_diagrams(self):
        both_ways = self.protocol(BOTH_WAYS)
        self.assertIn("  par branch 1\n    r0->>r1: m()\n"
                      "  and branch 2\n    r1->>r0: n()\n  end\n",
                      self.exits(0, "draw", both_ways))
        self.assertRegex(self.exits(0, "draw", both_ways, "--format", "dot"),
                         r'(?s)"par".*"m\(\)".*"and".*"n\(\)".*"end"')

    def test_strands_have_names(self):
        self.exits(0, "gen", STRANDS, "-o", self.folder / "a.hpp")
        header = (self.folder / "a.hpp").read_text()
        for line in (
                "ClientStrandToServer = ClientSplits::strand<0>;",
                "ClientSendsSayOrQuit = ClientStrandToServer;",
                "ClientStrandToServerEnds = ClientSendsSayOrQuit::after<Quit>",
                "ServerStrandToClientAndToLog = ServerSplits::strand<1>;",
                "ClientAwaitsAgainOrBye = ClientSplits::joined;",
                "ClientAwaitsAnswer::after<cq::in<Right, Answer>>;"):
            self.assertIn(line, header)

    def test_versions(self):
        old = self.protocol(BOTH_WAYS, "old.scr")
        self.assertIn("unchanged", self.exits(0, "diff", old, old))
        more = self.protocol(BOTH_WAYS.replace(
            "m from A to B;",
            "choice at A { m from A to B; } or { o from A to B; }"))
        self.assertIn("in this order: B, A", self.exits(0, "diff", old, more))


if __name__ == "__main__":
    unittest.main()
