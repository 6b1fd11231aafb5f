"""The typed SMTP server against clients that know nothing of Colloquy."""

import mailbox
import signal
import smtplib
import tempfile
import unittest
from pathlib import Path

from processes import EXAMPLES, HOST, PORTS, Process
from project import must


class Smtp(unittest.TestCase):
    def serve(self, *arguments):
        self.maildir = Path(self.enterContext(tempfile.TemporaryDirectory())) / "Maildir"
        self.port = next(PORTS)
        self.server = Process(EXAMPLES / "smtp", "--listen", f"{HOST}:{self.port}", "--maildir", self.maildir, *arguments)
        self.addCleanup(self.server.close)
        self.server.says("listening")
        client = smtplib.SMTP(HOST, self.port, local_hostname="client.test", timeout=30)
        self.addCleanup(client.close)
        return client

    def files(self):
        return [path for path in self.maildir.rglob("*") if path.is_file()]

    def test_smtplib(self):
        client = self.serve()
        body = "Subject: dots\r\n\r\n.\r\n..two\r\n.one\r\n"
        self.assertEqual(client.sendmail("a@x.test", ["b@x.test", "c@x.test"], body), {})
        self.assertEqual(client.quit()[0], 221)
        (message,) = mailbox.Maildir(self.maildir, create=False)
        self.assertEqual(message.get_all("Delivered-To"), ["b@x.test", "c@x.test"])
        self.assertEqual((message["Return-Path"], message.get_payload()), ("<a@x.test>", ".\n..two\n.one\n"))
        self.server.says("stored 1 messages")
        self.server.signal(signal.SIGTERM)
        self.assertEqual(self.server.wait(), 0)

    def test_swaks(self):
        self.serve()
        must("swaks", "--server", HOST, "--port", self.port, "--helo", "client.test", "--from", "a@x.test",
             "--to", "b@x.test,c@x.test", "--body", "by swaks")
        self.assertIn("by swaks", self.files()[0].read_text())

    def test_order_case_and_syntax(self):
        client = self.serve()
        for line, code in [("MAIL FROM:<a@x.test>", 503), ("noop", 250), ("EHLO", 501), ("ehlo client.test", 250), ("DATA", 503),
                           ("RCPT TO:<b@x.test>", 503), ("mAiL fRoM:<>", 250), ("MAIL FROM:<a@x.test>", 503), ("DATA", 503),
                           ("RCPT TO:b", 501), ("rcpt to:<b@x.test>", 250), ("NOOP", 250), ("rset", 250), ("DATA", 503),
                           ("FROB", 500), ("", 500), ("Quit", 221)]:
            self.assertEqual(client.docmd(line)[0], code, line)
        self.assertEqual(self.files(), [])

    def test_a_bare_line_feed_adds_no_header_and_ends_no_message(self):
        client = self.serve()
        client.ehlo()
        client.send(b"MAIL FROM:<a\nX-Forged: 1>\r\n")
        self.assertEqual(client.getreply()[0], 500)
        client.sendmail("a@x.test", ["b@x.test"], b"one\n.\ntwo\r\n")
        self.assertIn("two", self.files()[0].read_text())

    def test_the_size_limit(self):
        client = self.serve("--max-size", "100")
        with self.assertRaisesRegex(smtplib.SMTPSenderRefused, "552"):
            client.sendmail("a@x.test", ["b@x.test"], "x" * 200)
        client.mail("a@x.test")
        client.rcpt("b@x.test")
        self.assertEqual(client.data("x" * 200)[0], 552)
        client.sendmail("a@x.test", ["b@x.test"], "small")
        self.assertEqual(len(self.files()), 1)

    def test_the_idle_timeout(self):
        self.assertEqual(self.serve("--idle", "100").getreply(), (421, b"idle for too long"))

    def test_a_client_that_vanishes_during_data_leaves_nothing(self):
        client = self.serve()
        client.ehlo()
        client.mail("a@x.test")
        client.rcpt("b@x.test")
        self.assertEqual(client.docmd("DATA")[0], 354)
        client.send("Subject: half\r\n\r\nof a message\r\n")
        client.close()
        self.server.says("Client hung up")
        self.assertEqual(self.files(), [])


if __name__ == "__main__":
    unittest.main()
