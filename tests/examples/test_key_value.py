"""The key_value example: its permissions and metrics, and an upgrade under load."""

import collections
import os
import re
import shutil
import signal
import socket
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path

from processes import EXAMPLES, HOST, PATIENCE, PORTS, Process
from project import BUILD, SOURCE, must, run

FILES = SOURCE / "examples" / "key_value"
TASKS = 4
ENOUGH = 40  # So many more requests show that the load goes on.


class Service(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copy(FILES / "deploy.toml", self.folder)
        must(FILES.parent / "make_certificates", self.folder, "store.test",
             *(f"spiffe://shop.test/{client}" for client in ("writer", "reader", "stranger")))
        self.addresses = [f"{HOST}:{next(PORTS)}" for _ in range(3)]
        self.dialled = ",".join(self.addresses)
        self.every_replica = []

    def launch(self, *command, **options):
        process = Process(*command, **options)
        self.addCleanup(process.close)
        return process

    def start(self, name, protocol, *arguments, **variables):
        environment = {**os.environ, "COLLOQUY_ROLES_SERVER_ADDRESS": self.dialled, **variables,
                       "COLLOQUY_TLS_CERTIFICATE": self.folder / f"{name}.pem",
                       "COLLOQUY_TLS_KEY": self.folder / f"{name}.key"}
        return self.launch(EXAMPLES / "key_value", "--config", self.folder / "deploy.toml", "--protocol", protocol,
                           *arguments, env=environment)

    def replica(self, address, protocol):
        process = self.start("store", protocol, "serve", "--data", self.folder / "data", "--metrics", f"{HOST}:0",
                             COLLOQUY_ROLES_SERVER_LISTEN=address)
        process.says(f"listens at {address}")
        self.every_replica.append(process)
        return process

    def ask(self, name, protocol, *arguments):
        process = self.start(name, protocol, *arguments)
        return process.wait(), process.output

    def metrics(self, replica):
        port = re.search(r"has metrics at port (\d+)", replica.output)[1]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{HOST}:{port}/metrics", timeout=PATIENCE) as page:
            return page.read().decode()


class Requests(Service):
    def test_each_client_has_its_own_permissions(self):
        self.dialled = self.addresses[0]
        replica = self.replica(self.dialled, 2)
        self.assertEqual(self.ask("writer", 1, "put", "../colour", "green"), (0, "Client: done\n"))
        self.assertEqual(self.ask("reader", 1, "get", "../colour"), (0, "Client: green\n"))
        self.assertRegex(self.ask("reader", 2, "get", "../colour")[1], r"Client: green \(\d+ s old\)")
        self.assertEqual(self.ask("reader", 2, "remove", "../colour"), (1, "Client: threw: you may not remove\n"))
        self.assertIn("your certificate has no permissions", self.ask("stranger", 2, "get", "../colour")[1])
        self.assertIn("at most 100 bytes", self.ask("writer", 2, "put", "k" * 101, "")[1])
        self.assertEqual(self.ask("writer", 2, "remove", "../colour"), (0, "Client: done\n"))
        self.assertIn("there is no such key", self.ask("reader", 2, "get", "../colour")[1])
        self.assertIn('colloquy_refusals_total{reason="admit"} 1\n', self.metrics(replica))

    def test_the_servers_must_be_upgraded_first(self):
        told = must(BUILD / "bin" / "colloquy", "diff", FILES / "store_v1.scr", FILES / "store_v2.scr")
        self.assertIn("in this order: Server, Client", told)
        self.assertIn("cannot be reached", self.ask("writer", 2, "get", "k")[1])
        for address in self.addresses:
            self.replica(address, 1)
        self.assertIn("Client may send Remove to Server, whose version does not have it",
                      self.ask("writer", 2, "get", "k")[1])


class Promtool(Service):
    def test_the_page_passes(self):
        self.dialled = self.addresses[0]
        replica = self.replica(self.dialled, 2)
        self.ask("writer", 2, "put", "k", "v")
        page = self.metrics(replica)
        self.assertIn("colloquy_session_duration_seconds_count", page)
        checked = run("promtool", "check", "metrics", input=page)
        self.assertEqual((checked.returncode, checked.stdout), (0, ""))
        self.assertNotEqual(run("promtool", "check", "metrics", input=page.replace("_total", "")).returncode, 0)


class Upgrades(Service):
    def goes_on(self, *clients):
        for client in clients:
            client.says(" ok at ", client.output.count(" ok at ") + ENOUGH)

    def await_failed_probe(self, address):
        host, port = address.split(":")
        deadline = time.monotonic() + PATIENCE
        with self.assertRaises((ConnectionRefusedError, ConnectionResetError)):
            while time.monotonic() < deadline:
                socket.create_connection((host, port)).close()
                time.sleep(0.005)

    def finish(self, clients):
        """The requests that went well, the lines of those that did not, and how often each was served."""
        for process in (*clients, *self.every_replica):
            if process.popen.poll() is None:
                process.signal(signal.SIGTERM)
                self.assertEqual(process.wait(), 0, process.output[-2000:])
        said = "".join(client.output for client in clients)
        served = collections.Counter(re.findall(r"serves (\S+)", "".join(each.output for each in self.every_replica)))
        self.assertEqual(max(served.values()), 1)
        succeeded = set(re.findall(r"Client: (\S+) ok at", said))
        return succeeded, re.findall(r"Client: (\S+) ((?:failed:|wrong at) .*)", said), served

    def upgrade(self, old_clients):
        replicas = [self.replica(address, 1) for address in self.addresses]
        clients = [self.start("writer", 1, "load", "--tasks", TASKS) for _ in range(old_clients)]
        for address, old in zip(self.addresses, replicas):
            old.says("serves", ENOUGH)
            old.signal(signal.SIGTERM)
            self.await_failed_probe(address)
            new = self.replica(address, 2)
            self.assertEqual(old.wait(), 0)
            self.assertRegex(old.output, "drained after [0-9]+ sessions, 0 of which failed")
            self.goes_on(*clients)
            if address in self.dialled:
                new.says("serves")
        clients.append(self.start("writer", 2, "load", "--tasks", TASKS))
        self.goes_on(*clients)
        good, bad, served = self.finish(clients)
        print(f"{self.id()}: {len(good)} sessions")
        self.assertEqual(bad, [])
        self.assertEqual(good, set(served))
        return clients

    def test_with_a_list_of_addresses(self):
        (old, _) = self.upgrade(old_clients=1)
        for address in self.addresses:
            self.assertIn(f"Server at {address} is down", old.output)
            self.assertIn(f"Server at {address} is back", old.output)

    def test_behind_haproxy(self):
        self.dialled = f"{HOST}:{next(PORTS)}"
        settings = self.folder / "haproxy.cfg"
        settings.write_text("\n".join([
            "global", "  maxconn 100", "defaults", "  mode tcp",
            "  timeout connect 5s", "  timeout client 1m", "  timeout server 1m",
            "  retries 3", "  option redispatch 1", "listen store", f"  bind {self.dialled}", "  balance roundrobin",
            *(f"  server replica{number} {address}" for number, address in enumerate(self.addresses)), ""]))
        self.launch(shutil.which("haproxy", path=f"{os.environ['PATH']}:/usr/sbin") or "haproxy", "-db", "-f", settings)
        self.upgrade(old_clients=3)  # It balances connections, so each replica gets one client.

    def test_sigkill_fails_only_the_sessions_on_that_replica(self):
        replicas = [self.replica(address, 2) for address in self.addresses]
        client = self.start("writer", 1, "load", "--tasks", TASKS)
        victim = replicas[1]
        victim.says("serves", ENOUGH)
        victim.signal(signal.SIGSTOP)  # so that it is sure to have sessions
        client.says(" ok at ", client.output.count(" ok at ") + ENOUGH)
        victim.signal(signal.SIGKILL)
        victim.wait()
        client.says(f"Server at {self.addresses[1]} is down")
        self.goes_on(client)
        good, bad, served = self.finish([client])
        print(f"{self.id()}: {len(good)} sessions, and {len(bad)} that failed")
        self.assertTrue(1 <= len(bad) <= TASKS, bad)
        elsewhere = set(re.findall(r"serves (\S+)", replicas[0].output + replicas[2].output))
        for request, why in bad:
            self.assertIn("Server was disconnected", why)
            self.assertNotIn(request, elsewhere)
        self.assertLessEqual(good, set(served))


if __name__ == "__main__":
    unittest.main()
