"""Seeds for wire version 2. conversation.cpp says how a script is read."""

import functools

import msgpack
from peer import CLOSED, CREDIT, DATA, DONE, END, GOODBYE, HEARTBEAT, HELLO, INVITE, KILL, READY, START, frame, hello
from peer2 import (ATTACH, BEGIN, BIND, BOUND, DECLINE, DESCRIBE, DRAINING, FRAGMENT, MEET, NO_ROOM, NOT_NOW,
                   ONLY_VERSION_1, OPEN, PROGRESS, QUEUED, RECALL, REGROUP, SEATED, SUMMON, VACANCIES, WITHDRAW,
                   control, fragment)

TREE = msgpack.packb([[1, "text"], {1: 0.5, 2: None}, [[[2, b"bytes"], {}, []], [[0, -7], {}, []]]])
TREE_WITH_STR_32 = b"\x93\x92\x01\xdb\0\0\0\x08abcdefgh\x80\x90"
# Another version of Visit: its labels have other numbers, and a Tree has one more field.
SCHEMA = msgpack.packb(["Visit", 1, ["Guest", "Host"],
                        [["Leave", "()", False], ["Tree", "(value=<i32|str|bin>,{u8:?f64},[^0],age=?i8)", False]],
                        [[0, 1, 1, 0, 1, 0, 1, 1, 1, 2, 2, 0, 1, 1, 0],
                         [0, 0, 0, 0, 1, 0, 0, 0, 1, 2, 2, 1, 0, 1, 0]], 1])
NEWER_TREE = msgpack.packb([[1, "text"], {1: 0.5}, [[[0, -7], {}, [], None]], 3])
VISIT, RELAY, TICKET = (int.from_bytes(word) for word in (b"VISIT_FP", b"RELAY_FP", b"A_TICKET"))
NODE, SESSION, AT_ONCE = 7, bytes(range(16)), 255
GREETING = hello(newest=2, more=NODE.to_bytes(8))
PLAN = [[role] for role in range(5)]
TICKETS = [[2, 0, TICKET, False], [4, NODE, 9, False]]


def step(letter, awaited=AT_ONCE, *frames):
    return b"@@" + letter.encode() + bytes([awaited]) + b"".join(frames)


def data(stream, sender, receiver, label=0, payload=b"\x90"):
    return frame(DATA, stream, bytes([0, sender, 0, receiver, 0, label]) + payload)


def in_fragments(stream, channel):
    pieces = (TREE_WITH_STR_32[:6], TREE_WITH_STR_32[6:11], TREE_WITH_STR_32[11:])
    return frame(PROGRESS, 0).join(fragment(stream, piece, len(TREE_WITH_STR_32), channel, 0, (8, 8))
                                   for piece in pieces)


def opening(stream, early=False, careful=False):
    return control(OPEN, 1, stream, SESSION, early, careful, False)


def seated(stream, seats=0, tickets=()):
    return control(SEATED, stream, False, seats, tickets)


def decline(stream, why, roles=()):
    return control(DECLINE, stream, why, "why", "protocol Visit\n", roles)


def leave(stream):
    return data(stream, 0, 1, 1) + control(END, stream)


def answer(stream):
    """The Host's side of a Visit, from the node's first message on."""
    return (step("o", DATA, in_fragments(stream, (1, 0)), control(CREDIT, stream, 0, 1, 1))
            + step("o", DATA, control(END, stream), control(DONE, stream)) + step("o", CLOSED))


HANDSHAKE = GREETING + control(BIND, 1, "Visit", 1, "Host", [[0], [1]], 0, 1) + opening(2)

HOST = step("i", HELLO, GREETING, control(BIND, 1, "Visit", VISIT, "Host", [[0], [1]], 0, 1), opening(2))
VISITED = HOST + step("i", SEATED, control(BEGIN, 2, []), leave(2)) + step("i", DONE, control(CLOSED, 2))
# The node numbers its own streams as it opens them: here two bindings, then the child's and the link's.
MIDDLE = (step("i", HELLO, GREETING, control(BIND, 1, "Relay", RELAY, "Middle", PLAN, 0, 2), opening(2),
               control(BIND, 3, "Relay", RELAY, "Middle", PLAN, 1, 2))
          + step("o", HELLO, GREETING) + step("o", BIND, control(BOUND, 1), control(BOUND, 2)))
ATTACHING = control(ATTACH, 3, 4, SESSION, TICKET, False, TICKETS)
OTHER_VERSION = functools.reduce(lambda value, byte: (value ^ byte) * 0x100000001B3 % 2**64,
                                 SCHEMA, 0xCBF29CE484222325)
AS_LISTENER = [
    step("i", HELLO, GREETING, frame(DESCRIBE, 0, SCHEMA),
         control(BIND, 1, "Visit", 1, "Host", [[0], [1]], 0, 1, OTHER_VERSION),
         control(OPEN, 1, 2, SESSION, False, False, False, [{"key": "value"}, 10**9, False, None]))
    + step("i", SEATED, control(BEGIN, 2, []), data(2, 0, 1, 1, NEWER_TREE)) + step("i", DATA),
    step("i", HELLO, GREETING, control(MEET, 1, "Visit", VISIT, "Host", [0], "key", {}))
    + step("i", SUMMON, seated(1)) + step("i", BEGIN, leave(1)),
    HOST + step("i", SEATED, control(BEGIN, 2, []), in_fragments(2, (0, 1)), frame(HEARTBEAT, 0))
    + step("i", DATA, control(CREDIT, 2, 1, 0, 1), fragment(2, TREE[:9], len(TREE)), fragment(2, TREE[9:], len(TREE)))
    + step("i", DATA, control(KILL, 2, 1, "Guest", "why", ""), control(GOODBYE, 0, "why")),
    VISITED + step("i", AT_ONCE, opening(3, early=True), data(3, 0, 1, 0, TREE), leave(3))
    + step("i", DONE, control(CLOSED, 3), control(WITHDRAW, 1)),
    VISITED + step("i", AT_ONCE, control(VACANCIES, 1)) + step("i", VACANCIES),
    VISITED + step("d") + step("i", RECALL, opening(3, early=True), opening(4))
    + step("i", DECLINE, control(RECALL, 1)),
    HOST + step("i", SEATED, *map(opening, range(3, 8)), opening(8, early=True))
    + step("i", DECLINE, control(WITHDRAW, 2), control(WITHDRAW, 5)) + step("i", SEATED),
    MIDDLE + step("o", OPEN, control(QUEUED, 3, "Leaf", True)) + step("i", QUEUED) + step("o", AT_ONCE, seated(3))
    + step("i", SEATED, control(BEGIN, 2, TICKETS), ATTACHING, data(2, 0, 2), data(4, 1, 2), control(END, 4))
    + step("o", END, control(END, 3), control(DONE, 3), control(END, 4))
    + step("i", DONE, control(CLOSED, 2)) + step("o", CLOSED),
    MIDDLE + step("o", OPEN, seated(3)) + step("i", SEATED, ATTACHING) + step("o", ATTACH, decline(4, 0))
    + step("i", KILL),
    MIDDLE + step("o", OPEN, decline(3, REGROUP, [3, 4])) + step("i", DECLINE),
    MIDDLE + step("o", OPEN) + step("i", AT_ONCE, control(WITHDRAW, 2)) + step("o", WITHDRAW),
]

GUEST = step("v") + step("o", HELLO, GREETING)
PROMISED = GUEST + step("o", OPEN, seated(2, seats=2)) + answer(2)
ROOT = step("r") + step("o", HELLO, GREETING)
AS_DIALLER = [
    PROMISED + step("o", AT_ONCE, frame(DRAINING, 0)) + step("o", WITHDRAW),
    PROMISED + step("v") + step("o", OPEN, seated(3, seats=1)) + answer(3)
    + step("o", AT_ONCE, control(RECALL, 1)) + step("o", RECALL),
    PROMISED + step("l") + step("o", FRAGMENT, decline(3, NO_ROOM)) + step("o", OPEN, seated(4)) + step("o", FRAGMENT),
    PROMISED + step("v") + step("o", DATA, control(WITHDRAW, 1)) + step("O")
    + step("o", HELLO, GREETING) + step("o", OPEN, seated(2)) + answer(2),
    GUEST + step("o", OPEN, control(QUEUED, 2, "Host", False), decline(2, NOT_NOW)) + step("o", OPEN, decline(3, 0)),
    GUEST + step("o", OPEN, decline(2, ONLY_VERSION_1))
    + step("o", INVITE, control(READY, 3, [[1]], False)) + step("o", START) + answer(3),
    # It binds to all three children before it opens the first.
    ROOT + step("o", OPEN, seated(4)) + step("o", OPEN, seated(5, tickets=TICKETS[:1]))
    + step("o", OPEN, seated(6, tickets=TICKETS[1:])) + step("o", OPEN) + step("o", OPEN)
    + step("o", OPEN, seated(9), control(QUEUED, 8, "", True))
    + step("o", WITHDRAW, seated(7), seated(8, tickets=TICKETS[:1])) + step("o", OPEN, seated(10, tickets=TICKETS[1:]))
    + step("o", DATA, *(control(kind, stream) for stream in (7, 8, 10) for kind in (END, DONE))) + step("o", CLOSED),
    ROOT + step("o", OPEN, decline(4, REGROUP, [1, 2, 3, 4])) + step("o", OPEN, seated(6)) + step("o", DATA),
]

STAMP, SUSPECT, FENCE, FENCED, VERDICT, RESIGN = range(32, 38)
CRASHED, FAULTY, CLOSING, LOST = range(4)
BALLOT, CAUSE = int.from_bytes(b"BALLOTFP"), [1, "Deputy", "why", ""]
DEPUTY = [[2, NODE, 9, False]]
CHAIR = (step("b") + step("o", HELLO, GREETING) + step("o", OPEN, seated(3))
         + step("o", OPEN, seated(4, tickets=DEPUTY)) + step("o", DATA))
VOTER = (step("i", HELLO, GREETING, control(BIND, 1, "Ballot", BALLOT, "Voter", PLAN[:3], 0, 1), opening(2))
         + step("i", SEATED, control(BEGIN, 2, DEPUTY), data(2, 0, 1))
         + step("o", HELLO, GREETING) + step("o", BIND, control(BOUND, 1)))


def ended(stream):
    return control(END, stream) + control(DONE, stream)


WITH_CRASHES = [
    CHAIR + step("o", AT_ONCE, control(SUSPECT, 3, FAULTY, [2], 1, CAUSE, [], 1000))
    + step("o", FENCE, control(FENCED, 3, [[2, 1, 1]]))
    + step("o", VERDICT, control(STAMP, 3, 1, 0, [[2, 1, 1]]), data(3, 1, 0), ended(3)) + step("o", CLOSED),
    CHAIR + step("o", AT_ONCE, control(SUSPECT, 4, CRASHED, [2], 2, CAUSE, [[2, 0, 1], [2, 1, 1]]))
    + step("o", FENCE, control(RESIGN, 3, *CAUSE)) + step("o", VERDICT, data(4, 2, 0)) + step("o", CLOSED),
    CHAIR + step("o", AT_ONCE, control(SUSPECT, 3, LOST, [2], 1, CAUSE, [])) + step("o", FENCE, control(FENCED, 3, []))
    + step("o", VERDICT, data(3, 1, 0), control(SUSPECT, 3, CLOSING, [1], 1, CAUSE, [], 1000), ended(3))
    + step("o", CLOSED),
    step("b") + step("o", HELLO, GREETING) + step("o", OPEN, seated(3)) + step("o", OPEN, decline(4, 0))
    + step("o", FENCE, control(FENCED, 3, [])) + step("o", VERDICT, data(3, 1, 0), ended(3)) + step("o", CLOSED),
    VOTER + step("o", ATTACH) + step("i", AT_ONCE, control(FENCE, 2, [2], CAUSE))
    + step("i", FENCED, control(VERDICT, 2, [2], CAUSE, [[2, 1, 0]])) + step("i", DONE, control(CLOSED, 2)),
    VOTER + step("o", ATTACH, control(RESIGN, 2, *CAUSE)) + step("i", SUSPECT, control(VERDICT, 2, [1], CAUSE, []))
    + step("i", RESIGN),
    # The cut has a message that the Voter has not sent, and its receiver must not wait for that.
    VOTER + step("i", AT_ONCE, control(VERDICT, 2, [1], CAUSE, [[1, 0, 1]])) + step("i", KILL),
    # The Voter connects, so the Chair's node arbitrates as party 1.
    step("i", HELLO, GREETING, control(BIND, 1, "Ballot", BALLOT, "Chair", [[1], [0], [2]], 0, 1), opening(2))
    + step("o", HELLO, GREETING) + step("o", OPEN, seated(2, tickets=DEPUTY))
    + step("i", SEATED, control(BEGIN, 2, DEPUTY)) + step("i", BEGIN) + step("I")
    + step("o", FENCE, control(FENCED, 2, [])) + step("o", VERDICT, data(2, 2, 0), ended(2)) + step("o", CLOSED),
]
SEEDS = AS_LISTENER + AS_DIALLER + WITH_CRASHES
