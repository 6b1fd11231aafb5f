// A link must reach the very node that another party has invited. That node's number is in its
// ticket and in its hello, so the link uses whichever replica's connection has it.
//
// If none has, a balancer may stand behind an address. So each address is dialled again, round
// after round, and a connection that leads to a new node is kept for later sessions.

#include "dialler.hpp"

#include <node/node_core.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

class link_dialler final : public dialler {
public:
  link_dialler(node_core& core, const manifest& protocol, bind_frame bound,
               const std::string& setting)
      : dialler{core, protocol, std::move(bound), setting, true}, next_round_{core.home()} {}

private:
  /// A balancer that picks at random then misses a node less than once in 100,000 times.
  static constexpr std::size_t searches_for_each_node = 12;
  static constexpr duration short_search_back_off = std::chrono::milliseconds{10};
  static constexpr duration long_search_back_off = std::chrono::milliseconds{50};

  void give_turns() override {
    replicas_.sweep(true);
    bool any_new = false;
    for_each_call([&](call& link) {
      if (replica_for(link) != nullptr) {
        link.unlink();
        (void)link.on_turn_to_call(false);
      } else if (link.node && link.searches == 0) {
        link.searches = 1;
        any_new = true;
      }
    });
    // A node that no connection leads to has most likely only just come up.
    if (any_new) {
      replicas_.book().refresh();
      if ((replicas_.skip_back_off() || replicas_.book().busy()) && !backing_off_) {
        back_off(long_search_back_off);
      }
    }
    if (has_calls() && !backing_off_ && !replicas_.settling(true)) {
      search();
    }
  }

  void search() {
    const auto count = [&](auto matches) {
      return static_cast<std::size_t>(
          std::ranges::count_if(replicas_.all(), [&](const auto& each) { return matches(*each); }));
    };
    const std::size_t dialling = count(
        [](const replica& each) { return each.retired() && each.attached() && !each.confirmed(); });
    const std::size_t answering =
        count([](const replica& each) { return !each.retired() && each.confirmed(); });
    if (dialling > 0 || answering == 0) {
      return;
    }
    const std::size_t nodes = count([](const replica& each) { return each.confirmed(); });
    const bool all_answer = answering == count([](const replica& each) { return !each.retired(); });
    bool searches = false;
    for_each_call([&](call& link) {
      if (!link.node) {
        return;
      }
      if (link.searches <= searches_for_each_node * (nodes / answering + 1)) {
        ++link.searches;
        searches = true;
      } else if (replicas_.book().has_names()) {
        replicas_.book().refresh(); // Another node's name server may be ahead of this one's.
      } else if (all_answer) {
        link.unlink();
        link.on_dial_failure(
            {dial_failure::kind::refused, errc::disconnected,
             "at " + replicas_.book().setting() +
                 " is not the node that has joined: that has ended, or another node "
                 "knows the role by another address"});
      }
    });
    if (searches) {
      replicas_.dial_apart();
      if (replicas_.has_replicas()) {
        back_off(all_answer ? short_search_back_off : long_search_back_off);
      }
    }
  }

  void back_off(duration span) {
    backing_off_ = true;
    next_round_.set(span, [this] {
      backing_off_ = false;
      on_change();
    });
  }

  callback_timer next_round_; ///< Between two rounds.
  bool backing_off_ = false;
};

} // namespace

std::shared_ptr<dialler> make_link_dialler(node_core& core, const manifest& protocol,
                                           bind_frame bound, const std::string& setting) {
  return std::make_shared<link_dialler>(core, protocol, std::move(bound), setting);
}

} // namespace colloquy::detail
