"""A node of version 1 that dials and plays one role, written from docs/wire-format.md alone."""

import os
import socket
import struct

import msgpack

HELLO, HEARTBEAT, GOODBYE, INVITE, LINK, READY, REFUSE, WAITING, START, DATA, CREDIT, END, DONE, CLOSED, KILL = range(15)


def fingerprint(description):
    value = 0xCBF29CE484222325
    for byte in description.encode():
        value = (value ^ byte) * 0x100000001B3 % 2**64
    return value


def frame(kind, stream, body=b""):
    return struct.pack(">IBI", len(body), kind, stream) + body


def hello(oldest=1, newest=1, window=1 << 22, largest=1 << 24, timeout=8000, more=b""):
    terms = struct.pack(">HHIIII", oldest, newest, timeout, largest, 64, window)
    return frame(HELLO, 0, b"COLLOQUY" + terms + more)


class Ended(Exception):
    """The session was killed or refused, or the peer hung up. The arguments are the frame's type and fields."""


class Peer:
    """Plays role 0 of the described protocol, which talks to role 1 alone.

    `address` is (host, port), a path, or a socket that is connected already.
    """

    role, other = 0, 1

    def __init__(self, address, description, wrap=lambda plain: plain):
        self.description = description
        lines = [line.split() for line in description.splitlines()]
        self.protocol = lines[0][1]
        self.roles = [words[1] for words in lines if words[0] == "role"]
        self.labels = [words[2] for words in lines if words[0] == "label"]
        if isinstance(address, socket.socket):
            plain = address
        elif isinstance(address, tuple):
            plain = socket.create_connection(address, timeout=30)
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            plain = socket.socket(socket.AF_UNIX)
            plain.settimeout(30)
            plain.connect(os.fspath(address))
        self.socket = wrap(plain)
        self.incoming = self.socket.makefile("rb")
        self.stream = 0

    def close(self):
        self.incoming.close()
        self.socket.close()

    def write(self, data):
        self.socket.sendall(data)

    def control(self, kind, *fields):
        self.write(frame(kind, self.stream, msgpack.packb(fields) if fields else b""))

    def expect(self, wanted):
        """The body of the next frame that matters, which must be of the wanted type."""
        while header := self.incoming.read(9):
            size, kind, stream = struct.unpack(">IBI", header)
            body = self.incoming.read(size)
            if kind == HEARTBEAT:
                self.write(frame(HEARTBEAT, 0))
            elif stream not in (0, self.stream):
                continue
            elif kind == wanted:
                return body
            elif kind in (KILL, REFUSE, GOODBYE):
                raise Ended(kind, *msgpack.unpackb(body))
            else:
                assert kind in (WAITING, CREDIT, END), f"frame {kind} instead of {wanted}"
        raise Ended(None, "the connection was closed")

    def greet(self, **terms):
        self.write(hello(**terms))
        assert self.expect(HELLO).startswith(b"COLLOQUY")
        return self

    def invite(self, session=None):
        self.stream += 1
        self.control(INVITE, session or os.urandom(16), self.protocol, fingerprint(self.description), self.roles[1], [[0]], 0, False)

    def join(self):
        self.invite()
        _, self.eager = msgpack.unpackb(self.expect(READY))
        self.control(START)
        return self

    def send_raw(self, label, payload):
        self.write(frame(DATA, self.stream, struct.pack(">HHH", self.role, self.other, label) + payload))

    def send(self, label, *fields):
        self.send_raw(self.labels.index(label), msgpack.packb(fields))

    def receive(self):
        body = self.expect(DATA)
        self.control(CREDIT, self.other, self.role, 1)
        return self.labels[struct.unpack(">HHH", body[:6])[2]], *msgpack.unpackb(body[6:])

    def finish(self):
        self.control(END)
        self.expect(DONE)
        self.control(CLOSED)
