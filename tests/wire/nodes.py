"""Any example as nodes, with the Python peer of version 2 on either side of them."""

import socket
import tempfile
from pathlib import Path

from peer import Ended
from peer2 import PATIENCE, Dialler, Listener
from processes import EXAMPLES, HOST, PORTS, Process, Streaming

CALCULATOR = (Path(__file__).parent / "calculator.description").read_text()


class Nodes:
    """A base for tests of the protocol in `description`. Its first role dials, and the others have addresses."""

    program = EXAMPLES / "calculator"
    description = CALCULATOR

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        roles = [line.split()[1] for line in self.description.splitlines() if line.startswith("role ")]
        self.addresses = {role: (HOST, next(PORTS)) for role in roles[1:]}
        self.doors = {}

    def configure(self, settings):
        config = self.folder / f"{next(PORTS)}.toml"
        config.write_text(settings + "".join(f'\n[roles.{role}]\naddress = "{host}:{port}"'
                                             for role, (host, port) in self.addresses.items()))
        return config

    def launch(self, *command, **options):
        process = Process(*command, **options)
        self.addCleanup(process.close)
        return process

    def start(self, role, *arguments, settings="", prefix=()):
        config = self.configure(settings)
        return self.launch(*prefix, self.program, *arguments, "--role", role, "--config", config)

    def dial(self, role, **terms):
        """Greets the role's node, as soon as that listens."""
        Streaming.await_listener(self, role)
        peer = Dialler(self.addresses[role], self.description)
        self.addCleanup(peer.close)
        return peer.greet(**terms)

    def answer(self, role, **terms):
        """Greets the next node that dials the role."""
        if role not in self.doors:
            self.doors[role] = self.enterContext(socket.create_server(self.addresses[role]))
            self.doors[role].settimeout(PATIENCE)
        accepted, _ = self.doors[role].accept()
        accepted.settimeout(PATIENCE)
        accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        peer = Listener(accepted, self.description)
        self.addCleanup(peer.close)
        return peer.greet(**terms)

    def ended(self, peer):
        """The type and the fields of the frame that ends the current session, or the connection."""
        with self.assertRaises(Ended) as caught:
            peer.expect(None)
        return caught.exception.args
