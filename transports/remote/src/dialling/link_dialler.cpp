// A link must reach the very node that another party has invited. That node's number is in its
// ticket and in its hello, so the link takes whichever replica's connection has it.
//
// If none has, a balancer may stand behind an address. So each address is dialled again, round
// after round, and a connection that leads to a new node is kept for later sessions.

#include "dialler.hpp"

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

class link_dialler final : public dialler {
public:
  link_dialler(node_core& core, const manifest& protocol, bind_frame bound,
               const std::string& setting)
      : dialler{core, protocol, std::move(bound), setting, true} {}

private:
  /// A balancer that picks at random then misses a node less than once in 100,000 times.
  static constexpr std::size_t searches_for_each_node = 12;

  void give_turns() override {
    replicas_.sweep(true);
    const auto count = [&](auto matches) {
      return static_cast<std::size_t>(
          std::ranges::count_if(replicas_.all(), [&](const auto& each) { return matches(*each); }));
    };
    const std::size_t nodes = count([](const replica& each) { return each.confirmed(); });
    const bool round_over = count([](const replica& each) {
                              return each.retired() && each.attached() && !each.confirmed();
                            }) == 0;
    const std::size_t answering =
        count([](const replica& each) { return !each.retired() && each.confirmed(); });
    const std::size_t listed = count([](const replica& each) { return !each.retired(); });
    bool searches = false;
    for_each_call([&](call& link) {
      if (replica_for(link) != nullptr) {
        link.unlink();
        (void)link.on_turn_to_call(false);
      } else if (!link.node || !round_over || answering == 0 || replicas_.settling(true)) {
        return;
      } else if (link.searches < searches_for_each_node * (nodes + 1)) {
        searches = true;
        if (link.searches++ == 0) {
          replicas_.book().refresh();
        }
      } else if (answering == listed && !replicas_.book().busy()) {
        link.unlink();
        link.on_dead_end({dead_end::kind::refused, errc::disconnected,
                          "at " + replicas_.book().setting() +
                              " is not the node that has joined: that has ended, or another node "
                              "knows the role by another address"});
      }
    });
    if (searches) {
      replicas_.dial_apart();
    }
  }
};

} // namespace

std::shared_ptr<dialler> make_link_dialler(node_core& core, const manifest& protocol,
                                           bind_frame bound, const std::string& setting) {
  return std::make_shared<link_dialler>(core, protocol, std::move(bound), setting);
}

} // namespace colloquy::detail
