"""`colloquy diff`."""

import json
import tempfile
import unittest
from pathlib import Path

from project import BUILD, run

OPTIONAL = 'type <cpp> "std::optional<int>" from "<optional>" as Maybe;\n'
GET = "Get(key: string) from C to S; Value(text: string) from S to C;"
PUT = "Put(key: string, text: string) from C to S;"


def store(*branches, roles="role C, role S", name="Store"):
    return f"global protocol {name}({roles}) {{ choice at C {{ {' } or { '.join(branches)} }} }}\n"


class Diff(unittest.TestCase):
    def diff(self, before, after, *flags):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (folder / "old.scr").write_text(OPTIONAL + before)
        (folder / "new.scr").write_text(OPTIONAL + after)
        done = run(BUILD / "bin" / "colloquy", "diff", folder / "old.scr", folder / "new.scr", *flags)
        return done.returncode, done.stdout

    def test_an_optional_field_or_a_new_name_allows_any_order(self):
        for changed in (PUT.replace("text: string", "text: string, ttl: Maybe"), PUT.replace("text", "value")):
            self.assertEqual(self.diff(store(GET, PUT), store(changed, GET), "--any-order"),
                             (0, "Store: old and new nodes can talk; upgrade the roles in any order\n"))

    def test_the_receiver_learns_a_label_first_and_forgets_it_last(self):
        self.assertEqual(self.diff(store(GET), store(GET, PUT)), (0, (
            "Store: old and new nodes can talk if the roles are upgraded in this order: S, C\n"
            "  with only C upgraded, C may send Put to S, whose version does not have it\n")))
        self.assertIn("in this order: C, S\n", self.diff(store(GET, PUT), store(GET))[1])
        self.assertEqual(self.diff(store(GET), store(GET, PUT), "--any-order")[0], 1)

    def test_a_label_that_is_passed_on_is_learnt_from_the_far_end(self):
        three = "role C, role S, role D"
        old = ["Get() from C to S; Read() from S to D;"]
        code, text = self.diff(store(*old, roles=three),
                               store(*old, "Put() from C to S; Write() from S to D;", roles=three),
                               "--format", "json")
        (found,) = json.loads(text)
        self.assertEqual((code, found["verdict"], found["order"][-1]), (0, "in_order", "C"))
        self.assertIn({"upgraded": ["C", "S"], "reason": "S may send Write to D, whose version does not have it"},
                      found["clashes"])

    def test_what_breaks_is_named(self):
        for after, words in [
            (store(GET, "Put(text: string, key: string) from C to S;"), "its field text is number 1 in the sender's"),
            (store(GET, "Put(key: string, text: int) from C to S;"),
             "its field text has i32 in the sender's version and str"),
            (store(GET, "Put(key: string, text: string, ttl: int) from C to S;"),
             "the field ttl, which is not optional"),
            (store(GET, "Put(key: string, ttl: Maybe, text: string) from C to S;"), "its field text is number 3"),
            (store(GET, "Drop() from C to S;"), "C may send Drop to S"),
            (store(GET, PUT + " Done() from S to C;"), "S may send Done to C"),
            (store(GET, PUT + PUT), "C may send Put to S, which does not expect it then"),
            (store(GET, PUT, roles="role C, role S, role Log"), "only one version has the role Log"),
            (store(GET, PUT, roles="role S, role C"), "the role C is not declared in the same place"),
            (store(GET, PUT, name="Shop"), "Store: removed"),
        ]:
            code, text = self.diff(store(GET, PUT), after)
            self.assertEqual(code, 1, text)
            self.assertIn(words, text)

    def test_each_protocol_has_its_own_verdict(self):
        before = store(GET) + store(GET, name="Other")
        after = store(GET) + store(PUT, name="Other") + store(GET, name="New")
        code, text = self.diff(before, after)
        self.assertEqual(code, 1)
        self.assertRegex(text, "(?s)Store: unchanged\nOther: old and new nodes cannot talk.*New: added\n")
        self.assertEqual(self.diff(before, after, "--protocol", "Store"), (0, "Store: unchanged\n"))
        self.assertEqual(self.diff(before, after, "--protocol", "Stor")[0], 2)

    def test_a_file_that_is_wrong_is_reported_as_check_would(self):
        code, text = self.diff(store(GET), store("Get() from C to Nobody;"))
        self.assertNotEqual(code, 0)
        self.assertRegex(text, "new.scr:2:.*Nobody")
        self.assertEqual(run(BUILD / "bin" / "colloquy", "diff", "/dev/null").returncode, 2)


if __name__ == "__main__":
    unittest.main()
