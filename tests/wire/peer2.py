"""A node of version 2 that dials or listens, written from docs/wire-format.md alone."""

import collections
import itertools
import os
import struct
import time

import msgpack
from peer import CLOSED, CREDIT, DATA, DONE, END, GOODBYE, HEARTBEAT, HELLO, KILL, Ended, Peer, fingerprint, frame

FRAGMENT, PROGRESS, BIND, OPEN, ATTACH, RECALL, WITHDRAW, QUEUED, SEATED, DECLINE, BEGIN, BOUND = range(15, 27)
DRAINING, DESCRIBE, MEET, SUMMON, VACANCIES = range(27, 32)
REFUSED, NOT_NOW, NO_ROOM, REGROUP, ONLY_VERSION_1, NOT_ADMITTED = range(6)
PATIENCE = 30


def control(kind, stream, *fields):
    return frame(kind, stream, msgpack.packb(fields) if fields else b"")


def fragment(stream, piece, size, channel=(0, 1), label=0, string=(0, 0)):
    """`size` is that of the whole payload, and `string` the offset and the size of a long string in it."""
    return frame(FRAGMENT, stream, struct.pack(">HHHIII", *channel, label, size, *string) + piece)


class Connection(Peer):
    """What both ends do. `stream` is the session that calls are about; frames for the others are kept."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.node = int.from_bytes(os.urandom(8))
        self.unread = collections.defaultdict(collections.deque)
        self.confirmed = []  # The bindings that the other side has answered.
        self.draining = False
        self.schemas = []  # What the other side has described.
        self.unfinished = {}
        self.fragments = []  # The first 18 bytes of each, decoded, and the size of the rest.

    def greet(self, **terms):
        super().greet(**{"newest": 2, "more": self.node.to_bytes(8), **terms})
        return self

    def tell(self, kind, stream, *fields):
        self.write(control(kind, stream, *fields))

    def read_frame(self):
        """Files the next frame under its stream. The fragments of a message are filed as one `data`."""
        header = self.incoming.read(9)
        if not header:
            raise Ended(None, "the connection was closed")
        size, kind, stream = struct.unpack(">IBI", header)
        body = self.incoming.read(size)
        if kind == HELLO:
            self.other_node = int.from_bytes(body[28:36])
        if kind == GOODBYE:
            raise Ended(kind, *msgpack.unpackb(body))
        if kind == HEARTBEAT:
            self.tell(HEARTBEAT, 0)
        elif kind == FRAGMENT:
            self.collect(stream, body[:18], body[18:])
        elif kind == BOUND:
            self.confirmed.append(stream)
        elif kind == DRAINING:
            self.draining = True
        elif kind == DESCRIBE:
            self.schemas.append(msgpack.unpackb(body))
        elif kind != PROGRESS:
            self.unread[stream].append((kind, body))

    def collect(self, stream, head, piece):
        fields = struct.unpack(">HHHIII", head)
        self.fragments.append((*fields, len(piece)))
        channel = (stream, *fields[:2])
        first_head, payload = self.unfinished.setdefault(channel, (head, bytearray()))
        payload += piece
        assert head == first_head and len(payload) <= fields[3]
        if len(payload) == fields[3]:
            del self.unfinished[channel]
            self.unread[stream].append((DATA, head[:6] + payload))

    def next_of(self, *streams):
        """The stream, type and body of the next frame on one of the streams, or on any if none is given."""
        # Heartbeats keep the socket's own timeout from firing.
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            for stream in streams or self.unread:
                if self.unread.get(stream):
                    return stream, *self.unread[stream].popleft()
            self.read_frame()
        raise TimeoutError(f"nothing came on {streams}, but there is {dict(self.unread)}"[:1000])

    def expect(self, wanted, stream=None):
        """The body of the stream's next frame that matters, which must be of the wanted type."""
        while True:
            _, kind, body = self.next_of(self.stream if stream is None else stream)
            if kind == wanted:
                return body
            if kind in (KILL, DECLINE):
                raise Ended(kind, *msgpack.unpackb(body))
            assert kind in (QUEUED, CREDIT, END), f"frame {kind} instead of {wanted}"

    def fields(self, wanted, stream=None):
        return msgpack.unpackb(self.expect(wanted, stream))

    def kinds(self, stream):
        """The types of the frames that have been read for the stream, and not taken."""
        return [kind for kind, _ in self.unread[stream]]

    def fragments_of(self, payload, each, label=0, string=(0, 0)):
        return [fragment(self.stream, payload[at:at + each], len(payload), (self.role, self.other), label, string)
                for at in range(0, len(payload), each)]


class Dialler(Connection):
    """Party 0, which plays role 0 and has the party of role 1 as its only child."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.numbers = itertools.count(1)
        self.binding = None

    def bind_frame(self, **changes):
        """Makes a new binding the current one. By default each role is a party."""
        self.binding = next(self.numbers)
        fields = {"protocol": self.protocol, "fingerprint": fingerprint(self.description), "role": self.roles[1],
                  "parties": [[role] for role in range(len(self.roles))], "sender": 0, "receiver": 1,
                  "schema": None, "parents": None, "roams": None, **changes}
        return control(BIND, self.binding, *fields.values())

    def open_frame(self, early=False, careful=False, eager=False, session=None, more=()):
        """Makes a new session the current one."""
        self.stream = next(self.numbers)
        return control(OPEN, self.binding, self.stream, session or os.urandom(16), early, careful, eager, *more)

    def bind(self, **changes):
        self.write(self.bind_frame(**changes))
        return self

    def open(self, **how):
        if self.binding is None:
            self.bind()
        self.write(self.open_frame(**how))
        return self.stream

    def seated(self):
        self.eager, self.seats, self.tickets = self.fields(SEATED)[:3]

    def join(self, **how):
        self.open(**how)
        self.seated()
        self.control(BEGIN, self.tickets)
        return self

    def catch_up(self):
        """Returns when the node has read all that was sent, which it shows by declining a link to nothing."""
        if self.binding is None:
            self.bind()
        link = next(self.numbers)
        self.tell(ATTACH, self.binding, link, bytes(16), 0, False, [])
        self.expect(DECLINE, link)
        del self.unread[link]


class Listener(Connection):
    """A party that plays role 1, and has party 0 as its parent."""

    role, other = 1, 0

    def bound(self):
        """Waits for a `bind`, answers it, and returns the fields that it must have."""
        self.binding, kind, body = self.next_of()
        assert kind == BIND, f"frame {kind} instead of a bind"
        self.tell(BOUND, self.binding)
        return msgpack.unpackb(body)[:6]

    def opened(self):
        """Waits for an `open`, makes its session the current one, and says whether that is early."""
        self.stream, self.session, early, self.careful, self.eager = self.fields(OPEN, self.binding)[:5]
        return early

    def seat(self, seats=0, tickets=()):
        self.control(SEATED, False, seats, tickets)

    def decline(self, why, reason="", roles=()):
        self.control(DECLINE, why, reason, "", roles)

    def finish(self):
        self.control(END)
        self.control(DONE)
        self.expect(CLOSED)
