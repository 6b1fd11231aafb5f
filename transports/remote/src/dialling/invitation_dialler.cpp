// Each invitation goes to the replica on which this dialler has the fewest sessions, and equal ones
// take turns. So one that is slow gets fewer.
//
// Other nodes may have filled a replica, which then says that the call is queued. The call goes on
// at once to those that are not known to be full. If all are, it waits, and tries the next after
// twice as long each time, because each move costs it its place in the line.

#include "dialler.hpp"

#include <node/node_core.hpp>

#include <algorithm>
#include <chrono>
#include <tuple>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

class invitation_dialler final : public dialler {
public:
  // Nodes that start together begin at different replicas.
  invitation_dialler(node_core& core, const manifest& protocol, bind_frame bound,
                     const std::string& setting)
      : dialler{core, protocol, std::move(bound), setting, false}, turn_{core.group().id() % 1024},
        head_start_{core.home()}, tick_{core.home()} {}

private:
  static constexpr duration first_stay = std::chrono::milliseconds{50};
  static constexpr duration stays_full = std::chrono::seconds{1};

  void on_queued(call& waiting) override {
    if (waiting.queued() || !replicas_.has_replicas()) {
      return;
    }
    const instant time = replicas_.core.home().now();
    waiting.through()->on_queued(waiting);
    waiting.through()->full_at = time;
    set_tick();
    if (waiting.hops < replicas_.all().size() &&
        any_usable([](const replica& each) { return each.full_at == instant{}; })) {
      ++waiting.hops;
      call_back(waiting);
      on_change();
    } else {
      waiting.stays_until = time + first_stay * (1 << std::min<int>(waiting.stays++, 20));
    }
  }

  template <std::predicate<const replica&> Suits> [[nodiscard]] bool any_usable(Suits suits) const {
    return std::ranges::any_of(replicas_.all(), [&](const std::shared_ptr<replica>& each) {
      return each->ready() && each->has_room() && !each->wire().doubtful() && suits(*each);
    });
  }

  void set_tick() {
    if (!std::exchange(ticking_, true)) {
      tick_.set(first_stay, [this] { on_tick(); });
    }
  }

  // A replica at which a call is queued will say when it has room. The others must be asked.
  void on_tick() {
    ticking_ = false;
    const instant time = replicas_.core.home().now();
    const bool elsewhere = any_usable([](const replica& each) { return each.queued() == 0; });
    for (const std::shared_ptr<replica>& each : replicas_.all()) {
      if (each->queued() > 0) {
        each->full_at = time;
      } else if (time - each->full_at >= stays_full) {
        each->full_at = {};
      }
      if (each->full_at != instant{}) {
        set_tick();
      }
      for (call* const waiting : elsewhere ? each->queued_calls() : std::vector<call*>{}) {
        if (waiting->stays_until <= time) {
          waiting->hops = 0;
          call_back(*waiting);
        }
      }
    }
    on_change();
  }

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
      return std::tuple{each.wire().doubtful(), each.full_at, each.load()};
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
  callback_timer tick_; ///< While any replica counts as full.
  bool ticking_ = false;
};

} // namespace

std::shared_ptr<dialler> make_invitation_dialler(node_core& core, const manifest& protocol,
                                                 bind_frame bound, const std::string& setting) {
  return std::make_shared<invitation_dialler>(core, protocol, std::move(bound), setting);
}

} // namespace colloquy::detail
