"""Pretty-printers for Colloquy's endpoints, messages and errors. In gdb: `source colloquy_gdb.py`.

An endpoint points to a port, which lies in its session, which points to the protocol's automata and names. This reads
them as plain memory, so it works on a core file. It cannot go by their debugging information: compilers leave that of
`port` and `session_error` to the library, which usually has none, and an error's texts are in no header at all.
"""

import re
import runpy
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gdb  # type: ignore[import]
import gdb.printing  # type: ignore[import]

# The offset of each member and the size of each class, in `colloquy::detail`, on a 64-bit processor with libstdc++.
# tests/debugger checks this table and the next against the headers.
LAYOUT = {
    "session": 128,
    "session::state_": 16,
    "session::references_": 20,
    "session::cause_": 40,
    "session::kind_": 48,
    "session::extras_": 80,
    "session::extras::crashes": 40,
    "crash_table::members_": 24,
    "crash_table::member": 168,
    "crash_table::member::fate": 16,
    "port": 104,
    "port::number_": 102,
    "session_kind::name": 0,
    "session_kind::protocol": 16,
    "protocol_view::roles": 0,
    "protocol_view::labels": 16,
    "protocol_view::first_states": 48,
    "protocol_view::starts": 56,
    "protocol_view::moves": 64,
    "protocol_view::marks": 96,
    "protocol_view::first_strands": 120,
    "move": 48,
    "move::act.way": 0,
    "move::act.peer": 8,
    "move::act.label": 16,
    "move::act.implicit": 24,
    "move::act.strand": 26,
    "move::act.strands": 28,
    "move::target": 32,
    "session_error::_M_code": 16,
    "session_error::texts_": 32,
}
ERRC = {
    1: "cancelled",
    2: "dropped",
    3: "role_failed",
    4: "timeout",
    5: "stopped",
    6: "disconnected",
    7: "protocol_violation",
    8: "endpoint_reused",
    9: "missing_return",
    10: "wrong_label",
    11: "handshake_failed",
    12: "limit_exceeded",
    13: "evicted",
}

WORD = 8
STRING_VIEW = 16
STRING = 32
NONE = 2**64 - 1
CLAIMED_BIT = 1 << 31
SEND, RECEIVE, SPLIT, JOIN = range(4)

MOST_MOVES = 20_000  # Bounds the walk from one state, which garbage could make endless.
MOST_TEXT_BYTES = 2_000

NO_OBJECT = "<not initialised, or destroyed>"

Child = tuple[str, Any]


class Garbage(Exception):
    """The memory does not hold what its type says."""


# gdb's own errors, such as memory that is not mapped, are RuntimeErrors.
UNREADABLE = (Garbage, RuntimeError, UnicodeError)


def expect(condition: bool) -> None:
    if not condition:
        raise Garbage


# Memory and text.

def read(address: int, size: int) -> bytes:
    expect(0 < address < 2**64 - size)
    return bytes(gdb.selected_inferior().read_memory(address, size)) if size else b""


def number_at(address: int, size: int = WORD) -> int:
    return int.from_bytes(read(address, size), "little")


def member(address: int, name: str, size: int = WORD) -> int:
    return number_at(address + LAYOUT[name], size)


def can_show(character: str) -> bool:
    try:
        character.encode(gdb.host_charset())
        character.encode(gdb.target_charset())
    except (UnicodeError, LookupError):
        return character.isascii() and character.isprintable()
    return character.isprintable()


def escaped(character: str) -> str:
    if simple := {"\n": r"\n", "\t": r"\t", '"': r"\"", "\\": r"\\"}.get(character):
        return simple
    if can_show(character):
        return character
    return "".join(f"\\{byte:03o}" for byte in character.encode(errors="surrogateescape"))


def text_at(address: int, size: int) -> str:
    """Escaped as in a C string, because a peer may have written it and a terminal obeys control characters."""
    decoded = read(address, min(size, MOST_TEXT_BYTES)).decode(errors="surrogateescape")
    return "".join(map(escaped, decoded)) + ("..." if size > MOST_TEXT_BYTES else "")


def name_at(string_view: int) -> str:
    return text_at(number_at(string_view + WORD), number_at(string_view))


def error_at(address: int) -> str:
    """A `session_error`. Its texts begin with three strings: the origin, the summary, and what `what()` returns."""
    code = member(address, "session_error::_M_code", 4)
    expect(code in ERRC)
    texts = member(address, "session_error::texts_")
    (origin, origin_size), (summary, summary_size), (whole, whole_size) = (
        (number_at(string), number_at(string + WORD)) for string in range(texts, texts + 3 * STRING, STRING))
    shared_size = min(summary_size, MOST_TEXT_BYTES)
    expect(summary_size <= whole_size and read(summary, shared_size) == read(whole, shared_size))
    blamed = f" from {text_at(origin, origin_size)}" if origin_size else ""
    return f'errc::{ERRC[code]}{blamed}: "{text_at(whole, whole_size)}"'


# The names of types.

def unqualified(spelled: str) -> str:
    """As `detail::unqualified`, and without the suffixes that debugging information gives numbers."""
    kept = ""
    name_starts = [0]
    for token in re.findall(r"::|.", re.sub(r"\b(\d+)[uUlL]+\b", r"\1", spelled).replace(" >", ">")):
        if token == "::":
            kept = kept[:name_starts[-1]]
            continue
        kept += token
        if token in "<({":
            name_starts.append(len(kept))
        elif token in ">)}" and len(name_starts) > 1:
            name_starts.pop()
        elif token == " ":
            name_starts[-1] = len(kept)
    return kept


def split_last_argument(arguments: str) -> tuple[str, str]:
    """It reads from the right, because an unnamed protocol spells out its loops' names, which are free text."""
    depth = 0
    for index in reversed(range(len(arguments))):
        depth += (arguments[index] in ">)}") - (arguments[index] in "<({")
        if depth == 0 and arguments[index] == ",":
            return arguments[:index], arguments[index + 1:].strip()
    raise Garbage


def arguments_of(name: str) -> str:
    return name[name.index("<") + 1:name.rindex(">")]


class Side(NamedTuple):
    """The names that a type gives. Its arguments are parsed, since a role is only declared and gdb may not find it."""

    protocol: str
    role: str

    @staticmethod
    def parse(arguments: str) -> "Side":
        protocol, role = map(unqualified, split_last_argument(arguments))
        return Side("unnamed" if protocol.startswith(("protocol<", "system<", "replace<")) else protocol, role)

    def __str__(self) -> str:
        return "".join(map(escaped, f"{self.role} in {self.protocol}"))


def same_name(one: str, other: str) -> bool:
    """Templates' arguments are left out, since the compiler and the debugger spell them differently."""
    return re.split(r"[^0-9A-Za-z_]", one)[0] == re.split(r"[^0-9A-Za-z_]", other)[0]


# Sessions.

class Move(NamedTuple):
    way: int
    peer: int
    label: int
    implicit: int
    strand: int
    strands: int
    target: int

    @staticmethod
    def at(address: int) -> "Move":
        return Move(member(address, "move::act.way", 1), member(address, "move::act.peer"),
                    member(address, "move::act.label"), member(address, "move::act.implicit", 1),
                    member(address, "move::act.strand", 2), member(address, "move::act.strands", 2),
                    member(address, "move::target"))


class Port:
    """One role's part of a session. Its questions about states are those of `detail::position`."""

    def __init__(self, address: int, side: Side) -> None:
        self.number = member(address, "port::number_", 2)
        self.session = address - LAYOUT["session"] - self.number * LAYOUT["port"]
        expect(member(self.session, "session::references_", 4) > 0)
        kind = member(self.session, "session::kind_")
        self.view = member(kind, "session_kind::protocol")
        self.protocol = name_at(kind + LAYOUT["session_kind::name"])
        expect(same_name(self.protocol, side.protocol))
        self.role = self.find_role()
        expect(same_name(self.role_name(self.role), side.role))

    def size_of(self, span: str) -> int:
        return number_at(self.view + LAYOUT[f"protocol_view::{span}"] + WORD)

    def address_in(self, array: str, index: int, size: int) -> int:
        return member(self.view, f"protocol_view::{array}") + index * size

    def entry(self, array: str, index: int) -> int:
        return number_at(self.address_in(array, index, WORD))

    def find_role(self) -> int:
        roles = self.size_of("roles")
        if self.number < roles:
            return self.number
        for role in range(roles):
            if self.number < roles + self.entry("first_strands", role + 1):
                return role
        raise Garbage

    def role_name(self, role: int) -> str:
        expect(role < self.size_of("roles"))
        return name_at(self.address_in("roles", role, STRING_VIEW))

    def label_name(self, label: int) -> str:
        labels = self.size_of("labels")
        expect(label < 2 * labels)
        name = name_at(self.address_in("labels", label % labels, STRING_VIEW))
        return name if label < labels else f"chosen<{name}>"

    def may_crash(self) -> bool:
        return self.role < self.size_of("marks") and self.entry("marks", self.role) != NONE

    def moves(self, state: int) -> list[Move]:
        index = self.entry("first_states", self.role) + state
        expect(state >= 0 and index < self.entry("first_states", self.role + 1))
        first, last = self.entry("starts", index), self.entry("starts", index + 1)
        expect(0 <= last - first <= MOST_MOVES)
        return [Move.at(self.address_in("moves", each, LAYOUT["move"])) for each in range(first, last)]

    def visible_moves(self, state: int) -> list[Move]:
        """The role's code does not see the announcements that the runtime receives for it."""
        visible, states, walked = [], [state], 0
        for each in states:
            for move in self.moves(each):
                walked += 1
                expect(walked <= MOST_MOVES)
                if not (move.implicit and move.way == RECEIVE):
                    visible.append(move)
                elif move.target not in states:
                    states.append(move.target)
        return visible

    def after(self, move: Move) -> int:
        """The state that follows `move` and the sends that the runtime makes with it."""
        for _ in range(MOST_MOVES):
            following = self.moves(move.target)
            if len(following) != 1 or not following[0].implicit or following[0].way == RECEIVE:
                return move.target
            move = following[0]
        raise Garbage

    def arrivals(self, state: int) -> list[tuple[int, int]]:
        """The label and the next state of each alternative of an `offered`."""
        return list(dict.fromkeys((move.label, self.after(move)) for move in self.visible_moves(state)))

    def describe(self, move: Move) -> str:
        label, peer = self.label_name(move.label), self.role_name(move.peer)
        return f"send {label} to {peer}" if move.way == SEND else f"receive {label} from {peer}"

    def duty(self, state: int) -> str:
        moves = self.visible_moves(state)
        if not moves:
            return "close"
        if moves[0].way == SPLIT:
            return f"split into {moves[0].strands} strands"
        if moves[0].way == JOIN:
            return "join its other strands"
        return " or ".join(map(self.describe, moves))

    def subject(self) -> str:
        strand = "a strand of " if self.number != self.role else ""
        mark = ", which may crash," if self.may_crash() else ""
        return f"{strand}{self.role_name(self.role)} in {self.protocol}{mark}"

    def failure(self) -> str | None:
        """Why the role's next step would throw."""
        cause = member(self.session, "session::cause_")
        if self.may_crash():
            table = member(member(self.session, "session::extras_"), "session::extras::crashes")
            own = member(table, "crash_table::members_") + self.role * LAYOUT["crash_table::member"]
            if (fate := member(own, "crash_table::member::fate")) not in (0, cause):
                return f"it has crashed with {error_at(fate)}"
        if cause:
            return f"its session was killed with {error_at(cause)}"
        return "its session is being killed" if member(self.session, "session::state_", 4) & CLAIMED_BIT else None

    def sentence(self, state: int, deed: str = "") -> str:
        start = f"{self.subject()} {deed} and" if deed else self.subject()
        if failure := self.failure():
            return f"{start} had yet to {self.duty(state)}, but {failure}"
        return f"{start} must {self.duty(state)}"


# Values.

class Printer:
    def __init__(self, text: str | None) -> None:
        self._text = text

    def to_string(self) -> str | None:
        return self._text


class PrinterWithParts(Printer):
    def __init__(self, text: str | None, *parts: Child) -> None:
        super().__init__(text)
        self._parts = parts

    def children(self) -> Iterator[Child]:
        return iter(self._parts)


def name_of(value: gdb.Value) -> str:
    return str(value.type.strip_typedefs().tag or "")


def address_of(value: gdb.Value) -> int:
    expect(value.address is not None)
    return int(value.address)


def alternative_of(variant: gdb.Value) -> tuple[int, gdb.Value]:
    """The index of a `std::variant`, and the value that it holds."""
    index = int(variant["_M_index"])
    rest = variant["_M_u"]
    for _ in range(index):
        rest = rest["_M_rest"]
    holder = rest["_M_first"]
    held_type = holder.type.strip_typedefs().template_argument(0)
    if holder.address is None:
        return index, holder["_M_storage"].cast(held_type)
    return index, holder.address.cast(held_type.pointer()).dereference()


def shown(value: gdb.Value) -> Any:
    """What stands for a message or a result as a part of another value."""
    name = name_of(value)
    if name == "colloquy::session_error":
        return print_error(value).to_string()  # gdb asks no printer about a part whose type is incomplete.
    if name.startswith("colloquy::detail::boxed<"):
        # It is large, so its address stands for it.
        return gdb.Value(number_at(address_of(value))).cast(value.type.strip_typedefs().template_argument(0).pointer())
    return value


def print_holder(value: gdb.Value, side: Side, print_port: Callable[[Port], Printer]) -> Printer:
    pointer = value["owned_"]["port_"]
    if pointer.is_optimized_out:
        return Printer(f"{side} <optimized out>")
    if int(pointer) == 0:
        return Printer(f"{side} is spent")
    try:
        return print_port(Port(int(pointer), side))
    except UNREADABLE:
        return Printer(f"{side} {NO_OBJECT}")


def print_endpoint(value: gdb.Value) -> Printer:
    side, state = split_last_argument(arguments_of(name_of(value)))
    return print_holder(value, Side.parse(side), lambda port: Printer(port.sentence(int(state))))


def print_offered(value: gdb.Value) -> Printer:
    side, state = split_last_argument(arguments_of(name_of(value)))

    def print_port(port: Port) -> Printer:
        index, message = alternative_of(value["message_"])
        arrivals = port.arrivals(int(state))
        expect(index < len(arrivals))
        label, following = arrivals[index]
        return PrinterWithParts(port.sentence(following, f"has received {port.label_name(label)}"),
                                ("message", shown(message)))

    return print_holder(value, Side.parse(arguments_of(side)), print_port)


def print_received(value: gdb.Value) -> Printer:
    message = value["message"]
    on_heap = message.type.code == gdb.TYPE_CODE_REF
    return PrinterWithParts(None, ("message", message.referenced_value().address if on_heap else shown(message)),
                            ("next", value["next"]))


def print_crashed(value: gdb.Value) -> Printer:
    return PrinterWithParts(None, ("cause", print_error(value).to_string()))  # It is the only member.


def print_error(value: gdb.Value) -> Printer:
    if value.address is None:
        return Printer("session_error <optimized out>")
    try:
        return Printer(error_at(address_of(value)))
    except UNREADABLE:
        return Printer(f"session_error {NO_OBJECT}")


def print_result(value: gdb.Value) -> Printer:
    if int(value["state_"]["_M_index"]) not in (0, 1):
        return Printer(f"result {NO_OBJECT}")
    index, held = alternative_of(value["state_"])
    return PrinterWithParts(None, ("error" if index else "value", shown(held)))


PRINTERS: dict[str, Callable[[gdb.Value], Printer]] = {
    r"colloquy::endpoint<.*, \d+>": print_endpoint,
    r"colloquy::offered<.*, \d+>": print_offered,
    r"colloquy::received<.*>": print_received,
    r"colloquy::crashed<.*>": print_crashed,
    r"colloquy::session_error": print_error,
    r"colloquy::result<.*>": print_result,
}


class Lookup:
    """Where it finds no printer, or cannot make one, gdb prints the members as usual."""

    name = "colloquy"
    enabled = True

    def __call__(self, value: gdb.Value) -> Printer | None:
        try:
            if value.type.strip_typedefs().code in (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF):
                value = value.referenced_value()
            name = name_of(value)
            for pattern, make in PRINTERS.items():
                if re.fullmatch(pattern, name):
                    return make(value)
        except UNREADABLE:
            pass
        return None


if __name__ == "__main__":
    # `source` runs every script in one namespace, where the next could replace the names above.
    runpy.run_path(__file__, run_name="colloquy_gdb")
else:
    gdb.printing.register_pretty_printer(None, Lookup(), replace=True)
