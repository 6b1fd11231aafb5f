#include "chat.hpp"
#include "terminal.hpp"

#include <deque>
#include <optional>
#include <stop_token>
#include <tuple>
#include <utility>
#include <vector>

namespace chat {
namespace {

using Visiting = cq::endpoint<Chat, Client>;
using Talking = Visiting::after<Welcome>;
using Speaking = Talking::strand<0>;
using Listening = Talking::strand<1>;

/// On another thread, so that a terminal that takes nothing holds up neither typing nor heartbeats.
cq::task<> print(std::string line) {
  co_await cq::offload([&] { show(line); });
}

cq::task<Speaking::after<Quit>> speak(Speaking up, line_reader& input) {
  // A kill does not interrupt `offload` by itself.
  const std::stop_callback on_kill{up.stop_token(), [&] { input.interrupt(); }};
  while (const auto line = co_await cq::offload([&] { return input.next(); })) {
    up = co_await std::move(up).send<Say>(*line);
  }
  co_return co_await std::move(up).send<Quit>();
}

cq::task<Listening::after<End>> listen(Listening down, line_reader& input) {
  co_return co_await std::move(down).serve(
      [](Heard heard, Listening next) -> cq::task<Listening> {
        co_await print(heard.from + ": " + heard.text);
        co_return next;
      },
      [](Missed missed, Listening next) -> cq::task<Listening> {
        co_await print("* you missed " + std::to_string(missed.lines) + " lines");
        co_return next;
      },
      [&](End, Listening::after<End> end) {
        input.interrupt();
        return end;
      });
}

cq::task<> talk(cq::tcp::node& node) {
  line_reader input;
  const auto how = cq::tcp::routing{}.fail_if_unreachable();
  Visiting s = co_await node.connect<Chat, Client>(cq::options{}, how);
  auto [welcome, talking] = co_await std::move(s).recv();
  co_await print("* you are " + welcome.name + ", with " + std::to_string(welcome.others) +
                 " others");
  auto [up, down] = std::move(talking).split();
  auto ends = co_await cq::all(speak(std::move(up), input), listen(std::move(down), input));
  (void)co_await cq::join(std::move(ends)).close();
  co_await print("* goodbye");
}

cq::role<> lurk(Talking s, std::size_t& lines) {
  auto [up, down] = std::move(s).split();
  auto ended = co_await std::move(down).serve(
      [&](Heard, Listening next) {
        ++lines;
        return next;
      },
      [](Missed, Listening next) { return next; },
      [](End, Listening::after<End> end) { return end; });
  auto quit = co_await std::move(up).send<Quit>();
  co_return co_await cq::join(std::move(quit), std::move(ended)).close();
}

cq::task<> crowd(std::deque<cq::tcp::node>& nodes) {
  std::size_t lines = 0;
  std::vector<cq::role<>> lurkers;
  // One after another, because a server drops the oldest of too many handshakes.
  for (cq::tcp::node& node : nodes) {
    Visiting s = co_await node.connect<Chat, Client>();
    lurkers.push_back(lurk(co_await std::move(s).recv(std::ignore), lines));
  }
  co_await print("* " + std::to_string(nodes.size()) + " clients are in");
  co_await cq::all(std::move(lurkers));
  co_await print("* they heard " + std::to_string(lines) + " lines in all");
}

} // namespace

void run_client(const cq::tcp::config& settings) {
  cq::thread_pool pool{1};
  cq::tcp::node node{settings};
  pool.run(talk(node));
}

void run_crowd(const cq::tcp::config& settings, std::size_t size) {
  cq::thread_pool pool{1};
  std::deque<cq::tcp::node> nodes;
  while (nodes.size() < size) {
    nodes.emplace_back(settings);
  }
  pool.run(crowd(nodes));
}

} // namespace chat
