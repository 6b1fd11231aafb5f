"""The two_phase_commit example: single cases, and thousands of transfers while stores are killed and frozen."""

import collections
import contextlib
import os
import random
import re
import signal
import sqlite3
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from processes import EXAMPLES, HOST, PATIENCE, PORTS, Process

STORES = range(3)
OPENING_BALANCE = 1000
OUTCOME = re.compile(r"Coordinator: transfer (\d+) \((\d+) ms\) (committed|aborted)(.*)")


class Coordinator(Process):
    """Also counts the outcomes by kind. While it has a `source`, it follows each with another transfer."""

    def __init__(self, *command):
        self.counts = collections.Counter()
        self.outcomes = {}
        self.longest_ms = 0
        self.asked = 0
        self.source = None
        super().__init__(*command, stdin=subprocess.PIPE)

    def read(self):
        for line in self.popen.stdout:
            with self.changed:
                if outcome := OUTCOME.match(line):
                    self.count(*outcome.groups())
                self.output += line
                self.changed.notify_all()

    def count(self, transfer, took, verdict, why):
        self.outcomes[int(transfer)] = verdict == "committed"
        self.longest_ms = max(self.longest_ms, int(took))
        self.counts[verdict] += 1
        self.counts["aborted for money"] += "lacks the money" in why
        self.counts["aborted by a crash"] += " lost Store" in why
        self.counts.update(set(re.findall(r"lost Store<\d>", why)))
        if self.source:
            self.transfer(self.source())

    def transfer(self, line):
        with self.changed:
            self.asked += 1
            print(line, file=self.popen.stdin, flush=True)

    def until(self, condition):
        with self.changed:
            assert self.changed.wait_for(condition, PATIENCE), f"it is stuck after:\n{self.output[-3000:]}"

    def await_more(self, kind, number):
        enough = self.counts[kind] + number
        self.until(lambda: self.counts[kind] >= enough)

    def finish(self):
        self.popen.stdin.close()
        return self.wait()

    def close(self):
        super().close()
        self.popen.stdin.close()


class Bank(unittest.TestCase):
    def deploy(self, timeout_ms):
        # What a killed process wrote is not lost with it, so a real disk would only make the test slower.
        memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(dir=memory)))
        roles = ["Coordinator", *(f"Store<{index}>" for index in STORES)]
        (self.folder / "deploy.toml").write_text(
            f'setup_timeout = "{timeout_ms} ms"\npeer_timeout = "{PATIENCE} s"\n' +
            "".join(f'roles."{role}".address = "{HOST}:{next(PORTS)}"\n' for role in roles))
        self.every_store = []
        self.stores = [self.start_store(index) for index in STORES]
        self.coordinator = self.start_coordinator()

    def start(self, kind, name, *arguments, **options):
        process = kind(EXAMPLES / "two_phase_commit", self.folder / "deploy.toml", self.folder / f"{name}.db",
                       *arguments, **options)
        self.addCleanup(process.close)
        process.says("listens at")
        return process

    def start_coordinator(self):
        return self.start(Coordinator, "log", "coordinator")

    def start_store(self, index, *flags, **options):
        self.every_store.append(self.start(Process, index, "store", index, *flags, **options))
        return self.every_store[-1]

    def restart_store(self, index, *flags, **options):
        self.stores[index].close()
        self.stores[index] = self.start_store(index, *flags, **options)

    @contextlib.contextmanager
    def database(self, name, begin="BEGIN"):
        with contextlib.closing(sqlite3.connect(self.folder / f"{name}.db", timeout=PATIENCE)) as connection:
            connection.execute(begin)
            yield connection

    def locked(self, index):
        """Meanwhile that store joins transfers, but cannot vote."""
        return self.database(index, "BEGIN IMMEDIATE")

    def await_store(self, index, prepared):
        """Its balance and its transfers, once it has so many that are prepared."""
        deadline = time.monotonic() + PATIENCE
        while True:
            with self.database(index) as store:
                found = store.execute("SELECT id FROM transfers WHERE committed IS NULL").fetchall()
                if len(found) == prepared:
                    return (store.execute("SELECT balance FROM account").fetchone()[0],
                            store.execute("SELECT id, change, committed FROM transfers").fetchall())
            self.assertLess(time.monotonic(), deadline, f"Store<{index}> has prepared {found}")
            time.sleep(0.005)

    def audit(self):
        """Checks the databases against each other once nothing is prepared, and returns the balances."""
        books = [self.await_store(index, prepared=0) for index in STORES]
        with self.database("log") as log:
            decided = dict(log.execute("SELECT id, committed FROM transfers"))
        self.assertLessEqual(self.coordinator.outcomes.items(), decided.items())
        for balance, transfers in books:
            self.assertEqual([transfer for transfer, _, committed in transfers if committed != decided[transfer]], [])
            paid = {transfer: change for transfer, change, committed in transfers if committed}
            self.assertEqual(paid.keys(), {transfer for transfer, committed in decided.items() if committed})
            self.assertEqual(balance, OPENING_BALANCE + sum(paid.values()))
            self.assertGreaterEqual(balance, 0)
        balances = [balance for balance, _ in books]
        self.assertEqual(sum(balances), OPENING_BALANCE * len(STORES))
        return balances


class Cases(Bank):
    def setUp(self):
        self.deploy(timeout_ms=PATIENCE * 1000)

    def test_overdrafts_and_wrong_lines_move_nothing(self):
        wrong = ["", "1 -1", "1 1 1", "1 -1 0 0", "one -1 0", "4294967296 0 0"]
        for line in ["-600 600 0", "-600 600 0", *wrong]:
            self.coordinator.transfer(line)
        self.assertEqual(self.coordinator.finish(), 1)
        self.assertEqual(self.coordinator.output.count("three whole numbers"), len(wrong))
        self.assertIn("aborted; Store<0> lacks the money", self.coordinator.output)
        self.assertEqual(self.audit(), [400, 1600, 1000])

    def test_a_commit_outlives_both_a_store_and_the_coordinator(self):
        self.restart_store(1, "--die")
        self.coordinator.transfer("-30 10 20")
        self.coordinator.says("committed")
        self.assertEqual(self.stores[1].wait(), -signal.SIGKILL)
        self.coordinator.close()
        self.restart_store(1)
        self.await_store(1, prepared=1)
        self.coordinator = self.start_coordinator()
        self.stores[1].says("recovered transfer 1 as committed")
        self.assertEqual(self.audit(), [970, 1010, 1020])

    def test_a_store_keeps_asking_while_the_coordinator_is_down(self):
        self.restart_store(1, "--die")
        self.coordinator.transfer("-30 10 20")
        self.assertEqual(self.coordinator.finish(), 0)
        self.restart_store(1, env={**os.environ, "COLLOQUY_SETUP_TIMEOUT": "20 ms"})
        self.stores[1].says("will ask again", times=4)
        self.await_store(1, prepared=1)

    def test_to_ask_about_an_undecided_transfer_aborts_it(self):
        # A store can die between its promise and its vote, and then the transfer aborts in any case.
        for _ in range(10):
            with self.locked(2):
                self.coordinator.transfer("-30 10 20")
                self.await_store(0, prepared=1)
                self.restart_store(0)
                self.stores[0].says("recovered transfer 1 as aborted")
            self.assertEqual(self.coordinator.finish(), 0)
            self.assertEqual(self.audit(), [1000, 1000, 1000])
            if "aborted; a store asked before it was decided" in self.coordinator.output:
                return
            self.setUp()
        self.fail("no vote arrived before its store was killed")

    def test_what_a_dead_coordinator_had_not_decided_is_aborted(self):
        with self.locked(2):
            self.coordinator.transfer("-30 10 20")
            self.await_store(0, prepared=1)
            self.coordinator.close()
        self.coordinator = self.start_coordinator()
        self.stores[0].says("recovered transfer 1 as aborted")
        self.coordinator.transfer("-3 1 2")
        self.coordinator.says(r"transfer 2 .* committed")
        self.assertEqual(self.audit(), [997, 1001, 1002])


class Faults(Bank):
    """SEED in the environment repeats the faults of a run, though not its timing."""

    TIMEOUT_MS = 150
    # One and a half timeouts to join, one for each vote, and one to close.
    BOUND_MS = (1.5 + len(STORES) + 1) * TIMEOUT_MS
    SLACK_MS = 1000
    AT_ONCE = 8
    ROUNDS = 18
    COMMITS_IN_A_ROUND = 110

    def fault(self, chance):
        """Kills or freezes some stores, and revives them once the coordinator has gone on without each."""
        victims = {index: chance.choice([signal.SIGKILL, signal.SIGSTOP])
                   for index in chance.sample(STORES, chance.choice([1, 1, 1, 2, 3]))}
        for index, how in victims.items():
            self.stores[index].signal(how)
            self.seen["kills" if how == signal.SIGKILL else "freezes"] += 1
        for index in victims:
            self.coordinator.await_more(f"lost Store<{index}>", chance.randint(1, self.AT_ONCE))
        for index, how in victims.items():
            if how == signal.SIGSTOP and chance.random() < 0.75:
                self.stores[index].signal(signal.SIGCONT)
            else:
                self.seen["kills"] += how == signal.SIGSTOP
                self.restart_store(index)

    def run_rounds(self, rounds, chance):
        amounts = random.Random(chance.random())

        def some_transfer():
            first, second = amounts.randint(-100, 100), amounts.randint(-100, 100)
            return " ".join(map(str, amounts.sample([first, second, -first - second], 3)))

        with self.coordinator.changed:
            self.coordinator.source = some_transfer
            for _ in range(self.AT_ONCE):
                self.coordinator.transfer(some_transfer())
        for _ in range(rounds):
            self.coordinator.await_more("committed", self.COMMITS_IN_A_ROUND)
            self.fault(chance)
        self.coordinator.await_more("committed", self.COMMITS_IN_A_ROUND)
        self.coordinator.source = None
        self.coordinator.until(lambda: len(self.coordinator.outcomes) == self.coordinator.asked)

    def tally(self):
        said = "".join(store.output for store in self.every_store)
        counts = self.coordinator.counts
        return {**{kind: self.seen[kind] for kind in ("kills", "freezes")},
                **{kind: counts[kind] for kind in ("committed", "aborted for money", "aborted by a crash")},
                "evicted while prepared": said.count("[evicted]"),
                "restarted while prepared": said.count("before the restart"),
                "recovered commits": said.count("as committed"), "recovered aborts": said.count("as aborted")}

    def test_no_money_is_lost_and_nobody_waits_long(self):
        seed = int(os.environ.get("SEED", random.randrange(10 ** 9)))
        print(f"SEED={seed}", flush=True)
        chance = random.Random(seed)
        self.seen = collections.Counter()
        self.deploy(self.TIMEOUT_MS)
        rounds = 0
        # The timing decides what a fault hits, so a run that has missed some case goes on.
        while rounds < self.ROUNDS or not all(self.tally().values()):
            self.assertLess(rounds, 5 * self.ROUNDS, self.tally())
            self.run_rounds(6, chance)
            rounds += 6
            self.audit()
        print(f"{self.coordinator.asked} transfers: {self.tally()}; the longest took {self.coordinator.longest_ms} ms,"
              f" and the timeouts allow {self.BOUND_MS:.0f}")
        self.assertLessEqual(self.coordinator.longest_ms, self.BOUND_MS + self.SLACK_MS)
        self.assertEqual([store.popen.poll() for store in self.stores], [None] * len(STORES))
        self.assertEqual(self.coordinator.finish(), 0, "a transfer's session was killed")
        self.assertEqual(re.findall(".* failed in a session of .*", self.coordinator.output), [])


if __name__ == "__main__":
    unittest.main()
