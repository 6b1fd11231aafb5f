// Each invitation goes to the replica on which this dialler has the fewest sessions, and equal ones
// take turns. So one that is slow gets fewer.
//
// Other nodes may have filled a replica, which then says that the call is queued. To move would
// cost the call its place in the line, so it stays until another replica says that it has a free
// seat. A replica at which some call is queued is not asked for its vacancies: a free seat there
// would go to that call.

#include "dialler.hpp"

#include <node/node_core.hpp>

#include <algorithm>
#include <chrono>
#include <tuple>
#include <utility>

namespace colloquy::detail {
namespace {

class invitation_dialler final : public dialler {
public:
  // Nodes that start together begin at different replicas.
  invitation_dialler(node_core& core, const manifest& protocol, bind_frame bound,
                     const std::string& setting)
      : dialler{core, protocol, std::move(bound), setting, false}, turn_{core.group().id() % 1024},
        end_of_spreading_{core.home()}, tick_{core.home()} {}

private:
  static constexpr duration asking_interval = std::chrono::milliseconds{50};
  /// Replicas count as full for so many intervals after the last call has left their lines.
  static constexpr int stays_full = 20;

  void on_queued(call& asking, bool waits) override {
    if (replicas_.has_replicas()) {
      asking.through()->on_queued(asking, waits);
      if (waits) {
        look_for_seats();
      }
    }
  }

  void look_for_seats() {
    for (const std::shared_ptr<replica>& each : replicas_.all()) {
      if (each->ready() && each->queued() == 0) {
        each->ask_for_vacancies();
      }
    }
    if (std::exchange(ticks_left_, stays_full) == 0) {
      tick_.set(asking_interval, [this] { on_tick(); });
    }
  }

  void on_tick() {
    if (std::ranges::any_of(replicas_.all(), [](const auto& each) { return each->queued() > 0; })) {
      ticks_left_ = 0;
      look_for_seats();
    } else if (--ticks_left_ > 0) {
      tick_.set(asking_interval, [this] { on_tick(); });
    } else {
      for (const std::shared_ptr<replica>& each : replicas_.all()) {
        each->full = false;
      }
    }
  }

  // The oldest calls get the free seats. The latest, which lose least, then even out the lines.
  void on_vacancies(replica& at, std::size_t seats) override {
    at.full = ticks_left_ > 0 && (seats == 0 || at.queued() > 0);
    if (at.full || !at.ready() || seats <= at.unanswered()) {
      return;
    }
    // The replica has not counted the invitations that are on their way to it.
    seats -= at.unanswered();
    std::size_t queued = 0;
    std::size_t lines = 1;
    for (const std::shared_ptr<replica>& each : replicas_.all()) {
      queued += each->queued();
      lines += each->queued() > 0 ? 1U : 0U;
    }
    const std::size_t share = std::min({std::max(seats, (queued + 1) / lines), queued, at.room()});
    for (std::size_t moved = 0; moved < share; ++moved) {
      replica& fullest = **std::ranges::max_element(replicas_.all(), {}, &replica::queued);
      call_back(fullest.queued_call(moved < seats ? 0 : fullest.queued() - 1));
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

  // For a short time, each replica gets one call only, while others are still being dialled. The
  // first to say hello would otherwise get all the calls that wait by then.
  void begin() {
    begun_ = true;
    spreading_ = replicas_.has_replicas();
    if (spreading_) {
      end_of_spreading_.set(std::chrono::milliseconds{100}, [this] {
        spreading_ = false;
        on_change();
      });
    }
  }

  [[nodiscard]] replica* choose() noexcept {
    const std::span<const std::shared_ptr<replica>> all = replicas_.all();
    if (all.size() == 1) {
      return all.front()->ready() && all.front()->has_room() ? all.front().get() : nullptr;
    }
    const bool one_each = spreading_ && replicas_.settling(false);
    const auto rank = [](const replica& each) {
      return std::tuple{each.wire().doubtful(), each.full, each.load()};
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
  bool spreading_ = false;
  callback_timer end_of_spreading_;
  callback_timer tick_; ///< While any replica counts as full.
  int ticks_left_ = 0;
};

} // namespace

std::shared_ptr<dialler> make_invitation_dialler(node_core& core, const manifest& protocol,
                                                 bind_frame bound, const std::string& setting) {
  return std::make_shared<invitation_dialler>(core, protocol, std::move(bound), setting);
}

} // namespace colloquy::detail
