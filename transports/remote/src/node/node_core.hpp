#pragma once

// A node's share of one worker: its life, and the parts that it is made of. The first core of a
// node also listens, and its end is the node's.
//
// dormant     Nothing has been posted to it yet, and its worker does not know of it.
// running     A lease, or a session, keeps the node from stopping for being idle.
// stopping    It listens no more and has killed its sessions. It keeps its connections for the last
//             messages of roles that have crashed.
// hanging_up  Its connections are closing.
// finished    The last connection is gone, and so is its world. The worker may end.

#include "address_book.hpp"
#include "busy_polling.hpp"
#include "connection_table.hpp"
#include "core_group.hpp"
#include "idle_jobs.hpp"
#include "listener_table.hpp"
#include "work_sampler.hpp"
#include "world.hpp"

#include <dialling/dialler.hpp>
#include <flow/buffer_budget.hpp>
#include <meeting/meeting_room.hpp>
#include <party/mix_table.hpp>
#include <party/role_group.hpp>
#include <runtime/post.hpp>
#include <wire1/registry.hpp>

#include <array>
#include <atomic>
#include <concepts>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>
#include <unordered_map>

namespace colloquy::detail {

class binding;
class joining;
class party;

/// A node's parts on one worker. Only what is marked may be used from other threads.
class node_core final : public service {
public:
  node_core(core_group& group, std::size_t index, worker& home);
  node_core(const node_core&) = delete;
  node_core& operator=(const node_core&) = delete;
  ~node_core();

  // Safe from any thread.

  /// It keeps the whole group alive.
  [[nodiscard]] std::shared_ptr<node_core> shared() { return {group_.shared_from_this(), this}; }
  [[nodiscard]] worker& home() const noexcept { return home_; }
  [[nodiscard]] core_group& group() const noexcept { return group_; }
  [[nodiscard]] const tcp::config& settings() const noexcept { return settings_; }
  void log(std::string_view line) const noexcept { group_.setup().log(line); }
  [[nodiscard]] bool running() const noexcept { return state_.load() == state::running; }
  [[nodiscard]] static session_error shutting_down();

  /// Queues `work` on the core's worker, and starts the core first if it is dormant. The core may
  /// have stopped by the time that `work` runs. Returns false, and queues nothing, if the worker
  /// has shut down.
  template <std::invocable<node_core&> Work> bool post(Work work) {
    return detail::post(home_, [self = shared(), work = std::move(work)]() mutable {
      if (self->state_.load() == state::dormant) [[unlikely]] {
        self->wake();
      }
      work(*self);
    });
  }
  /// Returns false if it never started, or its worker has shut down.
  bool ask_to_stop() noexcept;
  /// Keeps the node from stopping for being idle, until `end_lease`. Returns false, and does not,
  /// unless the core is running.
  [[nodiscard]] bool lease();
  void end_lease();
  void wait_until_finished() const noexcept;
  void on_expendable_parties_gone() noexcept;

  // On its worker.

  /// Throws if its world cannot be made.
  void start();
  void shut_down(urgency how) noexcept override;
  void listen(const std::string& setting, listener_table::report told = {});
  void on_drain();
  /// For the first core of a node that drains.
  void stop_listening();
  /// For a frame that opens a stream. Throws `malformed`.
  void on_new_stream(connection& from, frame_type type, std::uint32_t stream, bytes body);

  [[nodiscard]] detail::world& world() const noexcept { return *world_; }
  [[nodiscard]] core_counters& counts() const noexcept { return counts_; }
  [[nodiscard]] session_counters& counts_of(const manifest& protocol) const {
    return group_.setup().counts->of_protocol(index_, protocol.name);
  }
  void count_crash(const manifest& protocol, std::size_t role, std::uint64_t count = 1) const {
    group_.setup().counts->add_crashes(protocol.name, protocol.roles[role], count);
  }
  [[nodiscard]] decoder& scratch() noexcept { return scratch_; }
  [[nodiscard]] buffer_budget& buffers() noexcept { return buffers_; }
  [[nodiscard]] busy_polling& polling() noexcept { return *polling_; }
  [[nodiscard]] detail::idle_jobs& idle_jobs() noexcept { return idle_jobs_; }
  [[nodiscard]] work_sampler& sampler() noexcept { return sampler_; }
  [[nodiscard]] connection_table& connections() noexcept { return connections_; }
  [[nodiscard]] address_books& books() noexcept { return books_; }
  [[nodiscard]] role_group_table& role_groups() noexcept { return role_groups_; }
  [[nodiscard]] mix_table& mixes() noexcept { return mixes_; }
  [[nodiscard]] dialler_table& diallers() noexcept { return diallers_; }
  [[nodiscard]] linked_list<party>& parties() noexcept { return parties_; }
  /// The bindings that peers have made, by the serial number of the connection and the stream.
  [[nodiscard]] auto& bindings() noexcept { return bindings_; }
  /// The parties that others may link to, by the number of their ticket.
  [[nodiscard]] auto& ticketed() noexcept { return ticketed_; }
  [[nodiscard]] meeting_room& meetings() noexcept { return meetings_; }
  [[nodiscard]] wire1::registry& version_1() noexcept { return version_1_; }

  /// The number tells `core_group::issuer_of` which core this is.
  [[nodiscard]] std::uint64_t new_ticket() noexcept {
    return (++tickets_ * group_.size()) + index_;
  }

  /// Bytes that a peer cannot guess.
  template <std::size_t Size> [[nodiscard]] std::array<std::byte, Size> random() {
    if (entropy_left_ < Size) {
      world_->fill_at_random(entropy_);
      entropy_left_ = entropy_.size();
    }
    std::array<std::byte, Size> drawn{};
    entropy_left_ -= Size;
    std::memcpy(drawn.data(), entropy_.data() + entropy_left_, Size);
    return drawn;
  }

  /// These count what must be destroyed before the core has finished.
  void retain() noexcept { ++references_; }
  void release() noexcept;

private:
  enum class state : unsigned char { dormant, running, stopping, hanging_up, finished };

  void wake() noexcept;
  void begin_to_stop(urgency how) noexcept;
  void hang_up() noexcept;
  void finish() noexcept;

  core_group& group_;
  const std::size_t index_;
  const tcp::config& settings_;
  worker& home_;
  core_counters& counts_;
  std::shared_ptr<node_core> self_;      ///< From its start until it has finished.
  std::unique_ptr<detail::world> world_; ///< For as long as `self_`.

  decoder scratch_;
  buffer_budget buffers_;
  std::optional<busy_polling> polling_;
  detail::idle_jobs idle_jobs_{home_};
  work_sampler sampler_{home_};
  listener_table listeners_{*this};
  /// Limits how long a node that drains listens for links.
  callback_timer last_links_{home_};
  callback_timer last_messages_{home_}; ///< Limits how long it is `stopping`.
  connection_table connections_{*this};
  address_books books_{*this};
  role_group_table role_groups_{*this};
  mix_table mixes_;
  dialler_table diallers_{*this};
  linked_list<party> parties_;
  std::map<std::pair<std::uint64_t, std::uint32_t>, binding*> bindings_;
  std::unordered_map<std::uint64_t, joining*> ticketed_;
  std::uint64_t tickets_ = 0;
  meeting_room meetings_{*this};
  wire1::registry version_1_{*this};
  std::array<std::byte, 256> entropy_{};
  std::size_t entropy_left_ = 0;

  /// It leaves `running` under `lease_mutex_`, which stays locked until the listeners have closed:
  /// whoever is refused a lease starts another group, and that needs their addresses.
  std::atomic<state> state_{state::dormant};
  std::mutex lease_mutex_;
  std::size_t leases_ = 0;
  std::size_t references_ = 1; ///< One lasts until `hang_up`.
};

} // namespace colloquy::detail
