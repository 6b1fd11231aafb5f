"""Runs the WebSocket network of docs/networks.md between two processes."""

import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from manual import blocks, build
from processes import HOST, PORTS
from project import must

MAIN = """
cq::task<> ask(cq::tcp::node& node, bool stay) {
  for (int i = 0; i < 20; ++i) {
    std::cout << co_await client(co_await node.connect<Adder, Client>());
  }
  if (stay) {
    auto s = co_await node.connect<Adder, Client>();
    std::cout << std::endl;
    co_await [](cq::endpoint<Adder, Client>) -> cq::task<> { co_await cq::sleep(std::chrono::hours{1}); }(std::move(s));
  }
}

int main(int, char** arguments) try {
  const std::string part = arguments[2];
  cq::tcp::node node{web_deployment(arguments[1])};
  if (part == "serve") {
    cq::thread_pool{1}.run(node.serve<Adder, Server>(server));
  } else {
    cq::thread_pool{1}.run(ask(node, part == "stay"));
  }
} catch (const cq::session_error& error) {
  std::cout << error.what();
}
"""


class OwnNetwork(unittest.TestCase):
    def test_it_is_short(self):
        self.assertLess(len(blocks("docs/networks.md")[0].splitlines()), 100)

    def start(self, *command):
        process = self.enterContext(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.addCleanup(process.kill)
        return process

    def test_it_carries_sessions_and_the_news_of_a_crash(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        program, config = folder / "web", folder / "deploy.toml"
        config.write_text(f'peer_timeout = "1 h"\nroles.Server.address = "ws:{HOST}:{next(PORTS)}"')
        build(program, "docs/networks.md", MAIN)

        server = self.start(program, config, "serve")
        self.assertEqual(must(program, config, "ask", timeout=60), "5" * 20)
        staying = self.start(program, config, "stay")
        self.assertEqual(staying.stdout.readline(), "5" * 20 + "\n")
        server.send_signal(signal.SIGKILL)
        self.assertIn("Server was disconnected", staying.communicate(timeout=60)[0])


if __name__ == "__main__":
    unittest.main()
