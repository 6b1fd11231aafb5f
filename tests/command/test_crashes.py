"""The command on protocols with roles that may crash."""

import json
import unittest

from test_command import VOTE, WithFolder

BRANCHES = "choice at A { m from A to B; } or { crash from A to B; }"


class Crashes(WithFolder):
    def protocol(self, body, roles="role A, reliable role B", before="", name="a.scr"):
        return self.write(name, f"{before}global protocol P({roles}) {{\n{body} }}")

    def sends_crash(self, file):
        return "! crash" in self.exits(0, "project", file, "--role", "A", "--format", "fsm")

    def test_only_the_word_or_the_pragma_switches_the_dialect_on(self):
        self.assertFalse(self.sends_crash(self.protocol(BRANCHES)))
        pragma = "(*# ErrorHandlingCrashBranch #*)"
        self.assertFalse(self.sends_crash(self.protocol(BRANCHES, "role A, role B", pragma)))
        self.assertTrue(self.sends_crash(self.protocol(BRANCHES, "role A, role B", "// reliable role\n")))
        self.assertTrue(self.sends_crash(self.protocol("crash(int) from A to reliable;", "role reliable, role A")))

    def test_mistakes_are_placed_and_have_a_cure_in_scribble(self):
        self.assertRegex(self.exits(1, "check", self.protocol("q from B to A;\nm from A to B;")),
                         r"(?s)a.scr:3:1: error: B must handle the crash of A where it waits for m\(\), after q\(\).*"
                         r"crash from A to B;.*reliable role A")
        for body, roles, words in (
                (BRANCHES, "reliable role A, role B", "do not declare A reliable"),
                (BRANCHES, "reliable role A, reliable role B", "A has a crash branch, but it is reliable"),
                ("crash from A to B;", "role A, reliable role B", "A has nothing to do but crash"),
                ("crash(int) from A to B;", "role A, reliable role B", "it has no payload"),
                ("m from A to B;", "relaible role A, role B", "did you mean reliable?")):
            self.assertIn(words, self.exits(1, "check", self.protocol(body, roles)))

    def test_an_imported_file_needs_the_pragma_for_its_crash_branches(self):
        library = "module lib; aux global protocol Ask(role A, role B) {%s}" % BRANCHES.replace(" from", "() from")
        caller = self.protocol("do lib.Ask(A, B);", before="module a; import lib;")
        self.write("lib.scr", library)
        self.assertIn("crash is an ordinary label in an imported file", self.exits(1, "check", caller))
        self.write("lib.scr", "(*# ErrorHandlingCrashBranch #*)" + library)
        self.assertFalse(self.sends_crash(caller))

    def test_projections_and_diagrams_show_the_crash(self):
        self.assertIn("} or {\n        crash from Member;", self.exits(0, "project", VOTE, "--role", "Clerk"))
        self.assertNotIn("crash", self.exits(0, "project", VOTE, "--role", "Member"))
        steps = json.loads(self.exits(0, "project", VOTE, "--role", "Chair", "--format", "json"))["transitions"]
        self.assertEqual([(each["action"], each["peer"]) for each in steps if each["message"] == "crash"],
                         [("receive", "Member")] * 2)
        self.assertIn("r1--xr2: crash", self.exits(0, "draw", VOTE))
        self.assertRegex(self.exits(0, "draw", VOTE, "--format", "dot"), 'style=dotted.*label="crash"')

    def test_versions_must_mark_the_same_roles(self):
        old = self.protocol(BRANCHES, name="old.scr")
        reliable = self.protocol("m from A to B;", "role A, role B")
        self.assertIn("the role A may crash in only one version", self.exits(1, "diff", reliable, old))
        more = self.protocol(BRANCHES + " or { n from A to B; }")
        self.assertIn("in this order: B, A", self.exits(0, "diff", old, more))

    def test_versions_must_agree_after_a_crash_too(self):
        roles = "role A, reliable role B, reliable role C"
        told = "choice at A { m from A to B; ok from B to C; } or { crash from A to B; %s from B to C; }"
        old = self.protocol(told % "lost", roles, name="old.scr")
        self.assertIn("B may send gone to C", self.exits(1, "diff", old, self.protocol(told % "gone", roles)))


if __name__ == "__main__":
    unittest.main()
