"""Processes that talk over Unix sockets and shared memory, and the files that they listen at."""

import contextlib
import os
import shutil
import signal
import socket
import stat
import subprocess
import time
import unittest
from pathlib import Path

from peer import Peer
from processes import EXAMPLES, HOST, PATIENCE, PORTS, Process, backends
from visiting import DESCRIPTION, Visiting

NOBODY = 65534
AS_NOBODY = {"user": NOBODY, "group": NOBODY, "extra_groups": []}


def descriptors(process):
    """What each open descriptor refers to, by its number."""
    found = {}
    for link in Path(f"/proc/{process.popen.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            found[link.name] = os.readlink(link)
    return found


def held(process, prefix):
    """The descriptors and mappings whose names start so."""
    lines = Path(f"/proc/{process.popen.pid}/maps").read_text().splitlines()
    names = [*descriptors(process).values(), *(line.split(maxsplit=5)[-1] for line in lines)]
    return [name for name in names if name.startswith(prefix)]


def bytes_read(process, path):
    for number, name in descriptors(process).items():
        if name == str(path.resolve()):
            return int(Path(f"/proc/{process.popen.pid}/fdinfo/{number}").read_text().split()[1])
    return 0


def listens(path):
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0


class OneHost(Visiting):
    """The configuration files are in `folder`, and the sockets alone in `sockets`."""

    def setUp(self):
        super().setUp()
        self.sockets = self.folder / "sockets"
        self.sockets.mkdir()

    def place(self, auth, server):
        """Gives the two listeners an address each, of the kind "tcp", "unix" or "shm"."""
        self.addresses = {role: f"{HOST}:{next(PORTS)}" if kind == "tcp" else f"{kind}:{self.sockets / role}"
                          for role, kind in (("Auth", auth), ("Server", server))}

    def start(self, role, *arguments, settings="", **options):
        # Only a hang-up, never a missed heartbeat, can tell of a crash in these tests.
        text = f'backend = "{self.backend}"\npeer_timeout = "3600 s"\n{settings}\n'
        text += "".join(f'roles.{name}.address = "{address}"\n' for name, address in self.addresses.items())
        config = self.folder / f"{role}-{next(PORTS)}.toml"
        config.write_text(text)
        config.chmod(0o644)
        process = Process(self.program, self.library, "--role", role, "--config", config, *arguments,
                          stdin=subprocess.DEVNULL, **options)
        self.addCleanup(process.close)
        return process

    def start_listeners(self, **options):
        self.server, self.auth = self.start("Server", **options), self.start("Auth", **options)

    def until(self, what, condition):
        """Waits for a change of which the kernel gives no notice."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), deadline, f"gave up waiting until {what}")
            time.sleep(0.01)

    def a_client_gets_the_film(self, **options):
        client = self.start("Client", **options)
        self.assertEqual(client.wait(), 0, client.output)
        self.assertIn(f"checked 1 files, {len(self.film)} bytes", client.output)

    def socket_files(self):
        return sorted(each.name for each in self.sockets.iterdir())

    def client_in_mid_stream(self, **options):
        self.make_the_film_endless()
        client = self.start("Client", **options)
        self.until("the film flows", lambda: bytes_read(client, self.library / "film") > 1 << 22)
        return client


class Sessions(OneHost):
    """What does not depend on one kind of address."""

    def test_a_stream_is_relayed_from_one_transport_to_another(self):
        for auth, server in [("tcp", "shm"), ("shm", "unix"), ("unix", "tcp")]:
            with self.subTest(auth=auth, server=server):
                self.place(auth, server)
                self.start_listeners()
                self.a_client_gets_the_film()
                self.assertEqual(bool(held(self.server, "/memfd:")), server == "shm")
                for process in (self.auth, self.server):
                    process.signal(signal.SIGTERM)
                    self.assertEqual(process.wait(), 0, process.output)

    def test_python_plays_a_role_over_a_unix_socket(self):
        self.place("unix", "shm")
        self.start_listeners()
        self.until("Auth listens", lambda: listens(self.sockets / "Auth"))
        client = self.enterContext(contextlib.closing(Peer(self.sockets / "Auth", DESCRIPTION))).greet()
        for _ in range(2):
            self.fetch(client.join())
        self.server.says("Server: sent 3 chunks", times=2)

    def crash(self, victim, settings=""):
        """Kills an end of the only connection in shared memory, which Auth dials and the Server accepts."""
        self.place("unix", "shm")
        self.start_listeners(settings=settings)
        client = self.client_in_mid_stream()
        killed, survivor = (self.auth, self.server) if victim == "Auth" else (self.server, self.auth)
        for process in (killed, survivor):
            self.assertTrue(held(process, "/memfd:"))
            # A file there would outlive the process.
            self.assertEqual(held(process, "/dev/shm/"), [])

        killed.signal(signal.SIGKILL)
        self.all_are_told((survivor, client), f"{victim} was disconnected")
        self.assertEqual(client.wait(), 1)
        killed.wait()
        self.until("the survivor lets go of the memory", lambda: not held(survivor, "/memfd:"))
        self.until("the survivor's only socket is its listener", lambda: len(held(survivor, "socket:")) == 1)
        self.assertEqual(self.socket_files(), ["Auth", "Server"])
        self.assertFalse(listens(self.sockets / victim))

        (self.library / "film").write_bytes(self.film)
        self.start(victim, settings=settings)
        self.a_client_gets_the_film()

    def test_the_listening_end_of_shared_memory_is_killed(self):
        self.crash("Server")

    def test_the_dialling_end_of_shared_memory_is_killed(self):
        self.crash("Auth")

    def test_a_polling_process_notices_a_kill_too(self):
        self.crash("Server", 'busy_poll = "1 ms"')


class SocketFiles(OneHost):
    """What holds for the PATH of both `unix:` and `shm:`."""

    scheme = None

    def setUp(self):
        super().setUp()
        self.place(self.scheme, self.scheme)

    def is_refused(self, process, words):
        self.assertNotEqual(process.wait(), 0, process.output)
        self.assertIn(str(self.sockets / "Server"), process.output)
        self.assertRegex(process.output, words)

    def test_a_relative_path_starts_at_the_folder_of_the_file(self):
        self.addresses = {role: f"{self.scheme}:sockets/{role}" for role in self.addresses}
        self.start_listeners(cwd=self.library)
        self.a_client_gets_the_film(cwd=self.sockets)
        self.assertEqual(self.socket_files(), ["Auth", "Server"])

    def test_the_environment_overrides_the_file(self):
        self.place("tcp", self.scheme)
        environment = {**os.environ, **{f"COLLOQUY_ROLES_{role}_ADDRESS": f"{self.scheme}:{self.sockets / name}"
                                        for role, name in (("AUTH", "first"), ("SERVER", "second"))}}
        self.start_listeners(env=environment)
        self.a_client_gets_the_film(env=environment)
        self.assertEqual(self.socket_files(), ["first", "second"])

    def test_a_clean_stop_leaves_nothing(self):
        self.server, self.auth = self.start("Server", "--once"), self.start("Auth")
        self.a_client_gets_the_film()
        self.auth.signal(signal.SIGTERM)
        for process in (self.auth, self.server):
            self.assertEqual(process.wait(), 0, process.output)
        self.assertEqual(self.socket_files(), [])

    def test_a_second_listener_is_refused_and_does_not_disturb_the_first(self):
        self.server = self.start("Server")
        self.until("the Server listens", lambda: listens(self.sockets / "Server"))
        self.is_refused(self.start("Server"), "in use|listens")
        # Auth dials only now, so the path must still lead to the first Server.
        self.start("Auth")
        self.a_client_gets_the_film()
        self.server.says("sent 3 chunks")

    def test_an_ordinary_file_is_refused_and_left_whole(self):
        (self.sockets / "Server").write_text("precious")
        self.is_refused(self.start("Server"), "no socket is in the way")
        self.assertEqual((self.sockets / "Server").read_text(), "precious")
        self.assertEqual(self.socket_files(), ["Server"])

    def test_the_mode_does_not_depend_on_the_umask(self):
        path = self.sockets / "Server"
        for umask, settings, mode in [(0, "", 0o600), (0o277, "", 0o600), (0o077, 'socket_mode = "0666"', 0o666)]:
            with self.subTest(umask=oct(umask), settings=settings):
                server = self.start("Server", settings=settings, umask=umask)
                self.until("the Server listens", lambda: listens(path))
                self.assertEqual(stat.filemode(path.stat().st_mode), stat.filemode(stat.S_IFSOCK | mode))
                server.close()
                path.unlink()

    def open_all_but_the_sockets_to_nobody(self):
        if os.geteuid() != 0:
            self.skipTest("only root can start another user's process")
        # The build may be in a folder that is closed to others.
        self.program = Path(shutil.copy(self.program, self.folder))
        for path in (self.folder, self.sockets, self.library, self.library / "film", self.program):
            path.chmod(0o755)
        try:
            subprocess.run([self.program, "--help"], stdout=subprocess.DEVNULL, check=True, **AS_NOBODY)
        except OSError as error:
            self.skipTest(f"cannot start another user's process: {error}")

    def test_another_user_is_refused(self):
        self.open_all_but_the_sockets_to_nobody()
        self.start_listeners()
        self.a_client_gets_the_film()
        stranger = self.start("Client", settings='setup_timeout = "1 s"', **AS_NOBODY)
        self.assertEqual(stranger.wait(), 1, stranger.output)
        self.assertIn("Permission denied", stranger.output)

    def test_socket_mode_lets_another_user_in(self):
        self.open_all_but_the_sockets_to_nobody()
        self.start_listeners(settings='socket_mode = "0666"')
        self.a_client_gets_the_film(**AS_NOBODY)


class AllTransports(OneHost, unittest.TestCase):
    def test_one_session_mixes_all_three(self):
        """Unlike video streaming, this example has three roles that listen."""
        config = self.folder / "deploy.toml"
        config.write_text(f'roles.Owner.address = "{HOST}:{next(PORTS)}"\n'
                          'roles.Authorizer.address = "unix:sockets/Authorizer"\n'
                          'roles.Resource.address = "shm:sockets/Resource"\n')
        results = {"App": "read 12 photos", "Owner": "shared photos", "Authorizer": "issued a token",
                   "Resource": "served photos"}
        processes = {}
        for role in results:
            processes[role] = Process(EXAMPLES / "oauth2", "--role", role, "--config", config)
            self.addCleanup(processes[role].close)
        for role, result in results.items():
            processes[role].says(f"{role}: {result}")
        self.assertEqual(self.socket_files(), ["Authorizer", "Resource"])
        self.assertTrue(held(processes["Resource"], "/memfd:"))
        self.assertEqual(held(processes["Owner"], "/memfd:"), [])


def copies(base, attribute, values):
    """A test class for each value of the attribute."""
    return {f"{base.__name__}_{value}": type(f"{base.__name__}_{value}", (base, unittest.TestCase), {attribute: value})
            for value in values}


globals().update(copies(Sessions, "backend", backends()))
globals().update(copies(SocketFiles, "scheme", ["unix", "shm"]))

if __name__ == "__main__":
    unittest.main()
