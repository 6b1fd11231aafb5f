// A node for test_early.py, which needs a client that keeps its connection between sessions.
//
// usage: caller CONFIG
// Each line of its input starts a session, which sends the line and then as many bytes as the
// number that the line begins with.

#include <colloquy/tcp.hpp>

#include <iostream>
#include <string>
#include <syncstream>
#include <utility>
#include <vector>

namespace {

namespace cq = colloquy;

struct Caller;
struct Callee;
struct Note {
  std::string text;
};
struct Call : cq::protocol<cq::roles<Caller, Callee>, cq::msg<Caller, Callee, Note>,
                           cq::msg<Caller, Callee, Note>, cq::msg<Callee, Caller, Note>> {};

cq::task<> call(cq::tcp::node& node, std::string line) {
  std::string outcome;
  try {
    const std::string filling(std::stoul(line), 'x');
    auto s = co_await node.connect<Call, Caller>();
    auto [answer, end] = co_await std::move(s).send<Note>(line).send<Note>(filling).recv();
    (void)co_await std::move(end).close();
    outcome = "closed after " + answer.text;
  } catch (const cq::session_error& killed) {
    outcome = "[" + killed.code().message() + "] " + killed.what();
  }
  std::osyncstream{std::cout} << line << ": " << outcome << '\n' << std::flush;
}

} // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: caller CONFIG\n";
    return 2;
  }
  // Reading would otherwise flush the output, without the lock that `osyncstream` takes.
  std::cin.tie(nullptr);
  cq::thread_pool pool{1};
  cq::tcp::node node{cq::tcp::config::load<Call>(argv[1])};
  std::vector<cq::handle<cq::task<>>> calls;
  for (std::string line; std::getline(std::cin, line);) {
    calls.push_back(pool.spawn(call(node, line)));
  }
  for (auto& each : calls) {
    each.join();
  }
}
