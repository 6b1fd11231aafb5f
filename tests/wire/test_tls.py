"""What Python's own TLS sees of a node."""

import os
import signal
import socket
import ssl
import sys
import unittest

from processes import CERTIFICATES, PATIENCE, Streaming


def context_for(protocol, name):
    context = ssl.SSLContext(protocol)
    context.load_cert_chain(CERTIFICATES / f"{name}.pem", CERTIFICATES / f"{name}.key")
    context.load_verify_locations(CERTIFICATES / "ca.pem")
    context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
    return context


class Tls(Streaming, unittest.TestCase):
    tls = True

    def name_sent_to(self, host):
        """The Client dials `host`, where this listens as Auth."""
        door = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        door.settimeout(PATIENCE)
        self.addresses["Auth"] = (host, door.getsockname()[1])
        self.start("Client")
        names = []
        context = context_for(ssl.PROTOCOL_TLS_SERVER, "Auth")
        context.sni_callback = lambda _socket, name, _context: names.append(name)
        accepted, _ = door.accept()
        accepted.settimeout(PATIENCE)
        context.wrap_socket(accepted, server_side=True).close()
        return names[0]

    def test_a_dialler_sends_the_host_name(self):
        self.assertEqual(self.name_sent_to("localhost"), "localhost")

    def test_for_an_ip_address_it_sends_the_certificate_name(self):
        self.assertEqual(self.name_sent_to("127.0.0.1"), "Auth.test")

    def greeted_by_auth(self):
        node = self.start("Auth")
        self.await_listener("Auth")
        plain = socket.create_connection(self.addresses["Auth"], PATIENCE)
        secure = self.enterContext(context_for(ssl.PROTOCOL_TLS_CLIENT, "Client").wrap_socket(
            plain, server_hostname="Auth.test", suppress_ragged_eofs=False))
        hello = secure.recv(4096)
        self.assertIn(b"COLLOQUY", hello)
        return node, secure, hello

    def test_a_node_that_ends_sends_close_notify(self):
        node, secure, hello = self.greeted_by_auth()
        secure.sendall(hello)
        self.assertTrue(secure.recv(4096), "a heartbeat shows that it has read the hello")
        node.signal(signal.SIGTERM)
        while secure.recv(4096):  # Without the alert, this raises SSLEOFError.
            pass
        secure.close()
        self.assertEqual(node.wait(), 0)

    def test_a_node_answers_close_notify(self):
        _, secure, _ = self.greeted_by_auth()
        with secure.unwrap() as plain:  # It waits for the answer.
            self.assertEqual(plain.recv(1), b"")


if __name__ == "__main__":
    if os.environ["COLLOQUY_HAS_TLS"] != "1":
        sys.exit(77)
    unittest.main()
