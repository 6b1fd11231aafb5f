#include "plugin.hpp"

#include <colloquy/asio.hpp>

#include <asio/steady_timer.hpp>

#include <chrono>
#include <utility>

namespace {

namespace cq = colloquy;
using namespace plugged;

cq::role<> tell(cq::endpoint<Telling, Teller> s, int word) {
  asio::steady_timer timer{co_await cq::this_executor(), std::chrono::milliseconds{1}};
  co_await timer.async_wait(cq::use_task);
  co_return co_await std::move(s).send<Word>(word).close();
}

cq::role<int> ask(cq::endpoint<Telling, Asker> s) {
  auto [word, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).close(word.n);
}

} // namespace

extern "C" [[gnu::visibility("default")]] const plugin offered{
    [](int word) {
      auto [asker, teller] = cq::open<Telling>();
      return std::get<0>(
          cq::thread_pool{1}.run(ask(std::move(asker)), tell(std::move(teller), word)));
    },
    [](cq::endpoint<Telling, Teller> s) { return tell(std::move(s), 1); },
    [](cq::endpoint<Telling, Teller> s) { cq::thread_pool{1}.run(tell(std::move(s), 1)); },
    [](cq::thread_pool& pool) { pool.run(cq::sleep(std::chrono::milliseconds{1})); },
    [](cq::tcp::node& node) { cq::thread_pool{1}.run(node.connect<Telling, Asker>()); }};
