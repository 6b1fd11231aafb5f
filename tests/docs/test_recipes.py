"""Runs each recipe of docs/recipes.md, through recipes_driver.cpp.txt."""

import os
import re
import tempfile
import unittest
from pathlib import Path

from manual import build
from processes import HOST
from project import SOURCE, must

SEEDS = range(1, 21)


class Recipes(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.program = cls.folder / "recipes"
        driver = Path(__file__).with_name("recipes_driver.cpp.txt").read_text()
        build(cls.program, "docs/recipes.md", driver, "-O0", "-Wall", "-Wextra", "-Werror")

    def lines(self, *arguments):
        return must(self.program, *arguments, timeout=120).splitlines()

    def check_simulated(self, recipe, expected, arrange=list):
        for seed in SEEDS:
            with self.subTest(seed=seed):
                self.assertEqual(arrange(self.lines(recipe, seed)), arrange(expected))

    def test_a_request_and_its_answer(self):
        self.check_simulated("request", ["Hello, Ada"])

    def test_a_stream_that_the_reader_stops(self):
        self.check_simulated("stream", ["55"])

    def test_a_job_queue_whose_workers_come_and_go(self):
        self.check_simulated("job_queue", ["a worker took a job"] * 2 + ["1", "4", "9", "16"], arrange=sorted)

    def test_publish_and_subscribe(self):
        self.check_simulated("publish_and_subscribe", ["left after 3", "left after 300", "too slow"])

    def test_a_typed_error(self):
        self.check_simulated("typed_error", ["7", "42"])

    def test_a_timeout_that_does_not_kill(self):
        self.check_simulated("timeout", ["still waiting", "still waiting", "5"])

    def test_a_shared_sub_protocol(self):
        self.check_simulated("sub_protocol", ["sesame 12", "barley 49"])

    def test_calling_from_blocking_code(self):
        self.assertEqual(self.lines("blocking", f"{HOST}:0"), ["Hello, Ada", "Hello, Bob"])

    def test_knowing_the_caller(self):
        config = self.folder / "plain.toml"
        config.write_text('roles.Server.address = "unix:plain.sock"')
        self.assertEqual(self.lines("caller", config, config), [f"Hello, user {os.getuid()}"])

    @unittest.skipUnless(os.environ["COLLOQUY_HAS_TLS"] == "1", "built without TLS")
    def test_knowing_the_caller_by_its_certificate(self):
        must(SOURCE / "examples" / "make_certificates", self.folder, "greeter.test", "spiffe://greeter.test/ada")
        for name in ("greeter", "ada"):
            (self.folder / f"{name}.toml").write_text(f"""
                tls = {{certificate = "{name}.pem", key = "{name}.key", ca = "ca.pem"}}
                roles.Client.certificate_name = "*"
                roles.Server = {{address = "unix:tls.sock", certificate_name = "greeter.test"}}""")
        self.assertEqual(self.lines("caller", self.folder / "greeter.toml", self.folder / "ada.toml"),
                         ["Hello, spiffe://greeter.test/ada"])

    def test_an_upgrade(self):
        self.check_simulated("upgrade", ["Hello, Ada", "Bonjour, Ada", "Hello, old friend"])

    def test_testing_a_deployment_in_the_simulator(self):
        self.assertEqual(self.lines("simulator"), ["200 passed"])

    def test_each_recipe_has_a_test(self):
        for title in re.findall(r"^## (.*)", (SOURCE / "docs/recipes.md").read_text(), flags=re.M):
            self.assertIn("test_" + re.sub(r"\W", "_", title.lower()), dir(self))


if __name__ == "__main__":
    unittest.main()
