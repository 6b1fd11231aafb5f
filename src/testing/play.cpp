// Plays a role at random: it accepts any message, sends any label that its state allows, and plays
// the strands of a `par` side by side.

#include <colloquy/runtime/all.hpp>
#include <colloquy/testing/play.hpp>

#include <optional>
#include <vector>

namespace colloquy::detail {
namespace {

using builder = std::function<void(std::size_t, void*)>;

task<untyped_endpoint> play_strand(untyped_endpoint first, const builder& build);

task<untyped_endpoint> play_par(untyped_endpoint& whole, const builder& build) {
  std::vector<task<untyped_endpoint>> running;
  for (untyped_endpoint& each : whole.split()) {
    running.push_back(play_strand(std::move(each), build));
  }
  std::vector<untyped_endpoint> ended = co_await all(std::move(running));
  std::vector<untyped_endpoint*> strands;
  strands.reserve(ended.size());
  for (untyped_endpoint& each : ended) {
    strands.push_back(&each);
  }
  co_return untyped_endpoint::join(strands);
}

/// Up to the role's end, or the strand's.
task<untyped_endpoint> play_strand(untyped_endpoint first, const builder& build) {
  std::optional<untyped_endpoint> own{std::move(first)};
  while (!own->where().ended() && !own->where().must(direction::join)) {
    if (own->where().must(direction::split)) {
      own.emplace(co_await play_par(*own, build));
    } else if (own->where().receives()) {
      co_await own->receive([](std::size_t /*label*/, std::size_t /*from*/, void* /*payload*/) {});
    } else {
      const std::span<const move> moves = own->where().moves();
      const action& act = moves[worker::current()->any_below(moves.size())].act;
      co_await own->send(act.label, act.peer,
                         [&](void* at, bool /*last*/) { build(act.label, at); });
    }
  }
  co_return std::move(*own);
}

} // namespace

task<> play_at_random(untyped_endpoint own, builder build) {
  untyped_endpoint ended = co_await play_strand(std::move(own), build);
  co_await ended.close();
}

} // namespace colloquy::detail
