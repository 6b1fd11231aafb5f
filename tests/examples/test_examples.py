"""Each example's results, in one process and in several, and a failure in each of its roles."""

import signal
import tempfile
import unittest
from pathlib import Path

from processes import EXAMPLES, HOST, PORTS, Process
from project import run

# The roles in order, with what each says by default.
RESULTS = {
    "calculator": {"Client": "the result is 42", "Server": "done"},
    "circuit_breaker": {"User": "got 1 4 error unavailable 25 36", "Api": "done", "Controller": "tripped 1 times", "Storage": "done"},
    "distributed_logging": {"Controller": "logged everything after 3 restarts", "Supervisor": "wrote 90 lines"},
    "double_buffering": {"Sink": "the sum is 5050", "Kernel": "left the last buffer unused", "Source": "produced 110"},
    "fibonacci": {"Even": "F(50) = 12586269025", "Odd": "stopped at 7778742049"},
    "oauth2": {"App": "read 12 photos", "Owner": "shared photos", "Authorizer": "issued a token", "Resource": "served photos"},
    "online_wallet": {"Client": "paid rent groceries", "Auth": "let holder in", "Bank": "the balance is -25"},
    "simple_voting": {"Voter": "1 for, 0 against", "Ballot": "counted a vote"},
    "smtp": {"Client": "sent a message", "Server": "stored 1 messages"},
    "three_buyers": {"Alice": "paid 30", "Bob": "paid 20", "Carol": "paid 14; it comes in 3 days", "Seller": "ships to 1 High Street"},
    "travel_agency": {"Customer": "has a ticket to Lisbon at 220", "Agency": "earned 20", "Airline": "flies the customer"},
    "video_streaming": {"Client": "checked 1 files, 5 bytes", "Auth": "allowed 1 requests", "Server": "sent 1 chunks, and heard of 0 denials"},
}

OTHER_BRANCHES = [
    (["calculator", "1 0 /"], "Client: undefined: division by zero"),
    (["calculator", "1 +"], "Client: threw: + is neither"),
    (["fibonacci", "93"], "Even: F(93) = 12200160415121876738"),
    (["fibonacci", "0"], "Even: F(0) = 0"),
    (["oauth2", "--password", "guess"], "Resource: was not asked"),
    (["oauth2", "--scope", "calendar"], "App: may not read the photos"),
    (["online_wallet", "--password", "guess"], "Bank: opened no account"),
    (["simple_voting", "--vote", "no"], "Voter: 0 for, 1 against"),
    (["smtp", "--max-size", "5"], "Client: threw: refused: the message is too large"),
    (["three_buyers", "encyclopedia"], "Bob: paid nothing"),
    (["travel_agency", "10"], "Customer: stays at home"),
]


class Examples(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def place(self):
        """A new folder to run in, which holds one film."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / "film").write_text("12345")
        return folder

    def deploy(self, name):
        config = self.folder / f"{name}.toml"
        config.write_text("".join(f'roles.{role}.address = "{HOST}:{next(PORTS)}"\n' for role in RESULTS[name]))

        def start(role, *arguments):
            process = Process(EXAMPLES / name, "--role", role, "--config", config, *arguments, cwd=self.place())
            self.addCleanup(process.close)
            return process
        return start

    def test_results_in_one_process(self):
        for name, results in RESULTS.items():
            done = run(EXAMPLES / name, cwd=self.place())
            self.assertEqual(done.returncode, 0, done.stdout)
            for role, line in results.items():
                self.assertIn(f"{role}: {line}\n", done.stdout)
        for (name, *arguments), line in OTHER_BRANCHES:
            self.assertIn(line, run(EXAMPLES / name, *arguments, cwd=self.place()).stdout)

    def test_results_in_several(self):
        for name, results in RESULTS.items():
            start = self.deploy(name)
            for role, process in [(role, start(role, "--once")) for role in reversed(results)]:
                self.assertEqual(process.wait(), 0, process.output)
                self.assertIn(f"{role}: {results[role]}\n", process.output)

    def test_a_failure_in_each_role_reaches_the_others(self):
        for name, results in RESULTS.items():
            for culprit in results:
                done = run(EXAMPLES / name, "--crash", culprit, cwd=self.place())
                self.assertEqual(done.returncode, 1)
                for role in results.keys() - {culprit}:
                    self.assertRegex(done.stdout, rf"{role}: was told \[role failed\] .* {culprit} failed")

    def test_every_role_ends_after_each_fault_at_each_step(self):
        smaller = {"fibonacci": ["10"]}
        for name in [*RESULTS, "shared_controller"]:
            done = run(EXAMPLES / name, "--explore", *smaller.get(name, []), cwd=self.place())
            self.assertRegex(done.stdout, r"^\d\d+ runs, 0 failed", name)

    def test_a_ballot_counts_across_sessions(self):
        start = self.deploy("simple_voting")
        ballot = start("Ballot")
        for token, line in [("red", "1 for"), ("blue", "2 for"), ("red", "was refused")]:
            voter = start("Voter", "--token", token)
            self.assertEqual(voter.wait(), 0)
            self.assertIn(line, voter.output)
        ballot.signal(signal.SIGTERM)
        self.assertEqual(ballot.wait(), 0)

    def test_the_shared_controller_keeps_one_session_when_the_other_dies(self):
        for arguments, logging in [([], "logged everything after 3 restarts"), (["die"], "the disk is full")]:
            done = run(EXAMPLES / "shared_controller", *arguments)
            for line in (logging, "tripped 1 times", "User: got 1 4 error unavailable 25 36"):
                self.assertIn(line, done.stdout)


if __name__ == "__main__":
    unittest.main()
