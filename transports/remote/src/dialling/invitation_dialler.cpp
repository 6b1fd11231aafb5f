// Each invitation goes to the replica on which this dialler has the fewest sessions, and equal ones
// take turns. So one that is slow, or has no free seat, gets fewer.

#include "dialler.hpp"

#include <node/node_core.hpp>

#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

class invitation_dialler final : public dialler {
public:
  // Nodes that start together begin at different replicas.
  invitation_dialler(node_core& core, const manifest& protocol, bind_frame bound,
                     const std::string& setting)
      : dialler{core, protocol, std::move(bound), setting, false}, turn_{core.group().id() % 1024},
        head_start_{core.home()} {}

private:
  void give_turns() override {
    if (!begun_ && !replicas_.all().empty()) [[unlikely]] {
      begin();
    }
    while (replica* const best = has_calls() ? choose() : nullptr) {
      best->invite(*next());
    }
  }

  // The first replica to say hello would otherwise get all the calls that wait by then.
  void begin() {
    begun_ = true;
    sparing_ = replicas_.has_replicas();
    if (sparing_) {
      head_start_.set(std::chrono::milliseconds{100}, [this] {
        sparing_ = false;
        on_change();
      });
    }
  }

  [[nodiscard]] replica* choose() noexcept {
    const std::span<const std::shared_ptr<replica>> all = replicas_.all();
    if (all.size() == 1) {
      return all.front()->ready() && all.front()->has_room() ? all.front().get() : nullptr;
    }
    const bool one_each = sparing_ && replicas_.settling(false);
    const auto rank = [](const replica& each) {
      return std::pair{each.wire().doubtful(), each.load()};
    };
    replica* best = nullptr;
    for (std::size_t step = 1, last = turn_; step <= all.size(); ++step) {
      replica& each = *all[(last + step) % all.size()];
      if (each.ready() && each.has_room() && !(one_each && each.load() > 0) &&
          (best == nullptr || rank(each) < rank(*best))) {
        best = &each;
        turn_ = (last + step) % all.size();
      }
    }
    return best;
  }

  std::size_t turn_;
  bool begun_ = false;
  bool sparing_ = false;
  callback_timer head_start_;
};

} // namespace

std::shared_ptr<dialler> make_invitation_dialler(node_core& core, const manifest& protocol,
                                                 bind_frame bound, const std::string& setting) {
  return std::make_shared<invitation_dialler>(core, protocol, std::move(bound), setting);
}

} // namespace colloquy::detail
