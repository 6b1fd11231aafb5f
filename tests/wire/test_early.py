"""Sessions of two parties that start early, with the Python peer on each side in turn."""

import signal
import socket
import subprocess
import unittest

import peer
import peer2
from nodes import Nodes
from peer import Ended
from peer2 import BEGIN, RECALL, WITHDRAW
from project import BUILD

CALL = """protocol Call
role Caller
role Callee
label 0 Note (str)
step Caller 0 ! Callee 0 1
step Caller 1 ! Callee 0 2
step Caller 2 ? Callee 0 3
step Callee 0 ? Caller 0 1
step Callee 1 ? Caller 0 2
step Callee 2 ! Caller 0 3
"""


class RealServer(Nodes, unittest.TestCase):
    def setUp(self):
        super().setUp()
        self.server = self.start("Server", settings='linger = "1 min"')
        self.client = self.dial("Server")

    def ask(self):
        self.client.send("Apply", ord("+"), 3.0, 4.0)
        self.client.send("Quit")
        self.client.control(peer.END)

    def hear(self):
        self.assertEqual(self.client.receive(), ("Result", 7.0))
        self.client.expect(peer.DONE)
        self.client.control(peer.CLOSED)

    def get_a_promise(self):
        self.assertGreater(self.client.join().seats, 0)
        self.ask()
        self.hear()

    def call_early(self):
        self.client.open(early=True)
        self.ask()
        self.client.seated()
        self.hear()

    def test_a_call_needs_no_round_trip_first(self):
        self.get_a_promise()
        for _ in range(3):
            self.call_early()
        self.server.says("Server: done", times=4)

    def test_without_a_promise_the_stream_is_ignored(self):
        early = self.client.open(early=True)
        self.ask()
        self.assertEqual(self.ended(self.client)[:2], (peer2.DECLINE, peer2.NO_ROOM))
        self.get_a_promise()
        self.assertEqual(self.client.kinds(early), [])

    def test_a_draining_node_keeps_its_promise_until_the_recall_is_answered(self):
        self.get_a_promise()
        self.server.signal(signal.SIGTERM)
        self.client.expect(RECALL, self.client.binding)
        self.call_early()
        self.assertEqual(self.client.seats, 0)
        self.client.open()
        self.assertEqual(self.ended(self.client)[:2], (peer2.DECLINE, peer2.NOT_NOW))
        self.client.tell(RECALL, self.client.binding)
        self.client.expect(WITHDRAW, self.client.binding)
        self.assertRaises(Ended, self.client.expect, None)
        self.client.close()
        self.server.says("drained after 2 sessions, 0 of which failed")

    def test_a_promise_ends_with_its_binding(self):
        self.get_a_promise()
        self.client.tell(WITHDRAW, self.client.binding)
        self.server.signal(signal.SIGTERM)
        self.server.says("drained after 1 sessions")


class RealClient(Nodes, unittest.TestCase):
    description = CALL

    def setUp(self):
        super().setUp()
        self.caller = self.launch(BUILD / "tests" / "caller", self.configure(""), stdin=subprocess.PIPE)
        self.addCleanup(self.caller.popen.stdin.close)
        self.call("1 first")
        self.answer_anew()
        self.serve("1 first", seats=2)

    def call(self, line):
        print(line, file=self.caller.popen.stdin, flush=True)

    def answer_anew(self):
        self.callee = self.answer("Callee")
        self.callee.bound()

    def hear(self, line):
        self.assertEqual(self.callee.receive(), ("Note", line))
        self.assertEqual(self.callee.receive(), ("Note", "x" * int(line.split()[0])))

    def finish(self, line):
        """A message that came twice would be met here, instead of `closed`."""
        self.callee.send("Note", "the answer")
        self.callee.finish()
        self.caller.says(f"{line}: closed after the answer")

    def serve(self, line, seats=0):
        self.assertFalse(self.callee.opened(), "it is early")
        self.callee.seat(seats)
        self.assertEqual(self.callee.next_of(self.callee.stream)[1], BEGIN)
        self.hear(line)
        self.finish(line)

    def call_early(self, line):
        """Takes the messages without giving credit, as a node that will not seat the session."""
        self.call(line)
        self.assertTrue(self.callee.opened(), "it is not early")
        for _ in range(2):
            self.callee.expect(peer.DATA)

    def hang_up(self):
        self.callee.socket.shutdown(socket.SHUT_WR)
        self.callee.incoming.read()

    def test_messages_follow_the_open(self):
        self.call("5 early")
        self.assertTrue(self.callee.opened())
        self.callee.seat()
        self.hear("5 early")
        self.finish("5 early")
        self.call("5 late")
        self.serve("5 late")

    def test_no_more_start_early_than_were_promised(self):
        for _ in range(4):
            self.call("5 crowd")
        self.assertEqual([self.callee.opened() for _ in range(4)], [True, True, False, False])

    def test_a_declined_session_sends_everything_again(self):
        for why, line in [(peer2.NO_ROOM, "5 short"), (peer2.NO_ROOM, "1000000 long"), (peer2.NOT_NOW, "5 later")]:
            self.call_early(line)
            declined = self.callee.stream
            self.callee.decline(why)
            self.serve(line, seats=2)
            self.assertNotIn(peer.DATA, self.callee.kinds(declined))

    def test_a_session_may_be_declined_among_its_fragments(self):
        self.call("3000000 long")
        self.assertTrue(self.callee.opened())
        while not self.callee.fragments:
            self.callee.read_frame()
        self.callee.decline(peer2.NO_ROOM)
        self.serve("3000000 long")

    def test_a_withdrawn_binding_sends_everything_again(self):
        for line in ("5 short", "1000000 long"):
            self.call_early(line)
            self.callee.tell(WITHDRAW, self.callee.binding)
            self.hang_up()
            self.answer_anew()
            self.serve(line, seats=2)

    def test_a_connection_that_is_lost_before_the_answer_kills_the_session(self):
        self.call_early("5 lost")
        self.hang_up()
        self.caller.says(r"5 lost: \[disconnected\]")
        self.call("5 next")
        self.answer_anew()
        self.serve("5 next")
        self.caller.popen.stdin.close()
        with self.assertRaises(Ended):
            while True:
                self.assertEqual(self.callee.next_of()[1], WITHDRAW)

    def test_a_recall_is_answered_and_obeyed(self):
        self.callee.tell(RECALL, self.callee.binding)
        self.callee.expect(RECALL, self.callee.binding)
        self.call("5 late")
        self.serve("5 late")


if __name__ == "__main__":
    unittest.main()
