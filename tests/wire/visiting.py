"""The Python peer as the Client of the video streaming example."""

import contextlib
import ssl
import time
from pathlib import Path

from peer import Ended, Peer
from processes import CERTIFICATES, Streaming

DESCRIPTION = (Path(__file__).parent / "streaming.description").read_text()
PROTOCOL_VIOLATION, LIMIT_EXCEEDED = 7, 12

IMPATIENT = 'peer_timeout = "1 s"'
# That timeout and an eighth are promised, or twice as much for a one-way cut. The rest is for a busy machine,
# and still far below the default timeout.
BOUND = 1.125 + 3


class Visiting(Streaming):
    speaker = Peer

    def serve(self, settings="", **options):
        self.server = self.start("Server")
        self.auth = self.start("Auth", settings=settings, **options)
        self.await_listener("Auth")

    def dial(self, certificate="Client"):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if self.tls:
            context.load_verify_locations(CERTIFICATES / "ca.pem")
            if certificate:
                context.load_cert_chain(CERTIFICATES / f"{certificate}.pem", CERTIFICATES / f"{certificate}.key")
        client = self.speaker(self.addresses["Auth"], DESCRIPTION,
                              lambda raw: context.wrap_socket(raw, server_hostname="Auth.test") if self.tls else raw)
        self.addCleanup(client.close)
        return client

    def fetch(self, client):
        client.send("Request", "open-sesame", "film")
        film = b""
        while (message := client.receive())[0] == "Chunk":
            film += message[1]
        self.assertEqual(film, self.film)
        client.send("Close")
        client.finish()

    def ended(self, client):
        with self.assertRaises(Ended) as caught:
            while True:
                client.receive()
        return caught.exception.args

    def make_the_film_endless(self):
        with open(self.library / "film", "wb") as film:
            film.truncate(1 << 36)

    @contextlib.contextmanager
    def within_the_bound(self):
        start = time.monotonic()
        yield
        took = time.monotonic() - start
        print(f"{self.id()}: {took:.3f} s")
        self.assertLess(took, BOUND)

    def all_are_told(self, processes, words):
        for process in processes:
            process.says(rf"was told \[disconnected\].*{words}")
            self.assertNotRegex(process.output, r"(allowed|sent|checked) \d", "it closed")
