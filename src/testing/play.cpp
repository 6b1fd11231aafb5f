#include <colloquy/testing/play.hpp>

namespace colloquy::detail {

task<> play_at_random(untyped_endpoint own, std::function<void(std::size_t, void*)> build) {
  while (!own.where().ended()) {
    if (own.where().receives()) {
      co_await own.receive([](std::size_t /*label*/, std::size_t /*from*/, void* /*payload*/) {});
      continue;
    }
    const std::span<const move> moves = own.where().moves();
    const action& act = moves[worker::current()->any_below(moves.size())].act;
    co_await own.send(act.label, act.peer, [&](void* at, bool /*last*/) { build(act.label, at); });
  }
  co_await own.close();
}

} // namespace colloquy::detail
