#pragma once

// A session is one block of memory: this header, a port for each role and strand, a cursor for each
// end of each channel, and the rings.
//
// Modes. The first worker to take a step becomes the session's home, and while no other has asked,
// the session is *solo*: `solo_` names the home, whose steps use plain loads and stores. A step
// from another worker parks and asks the home to make the session *shared*; the home does so
// between two jobs, when none of its steps is half done. In a shared session a waiter publishes its
// wait and then looks again, while its peer publishes the message or the room and then looks for a
// waiter. All four accesses are sequentially consistent, so at least one of the two sees the other.
//
// Ending. `state_` counts the roles that have not reached `close`. A kill sets its top bit unless
// the count is zero, so a session is closed or killed and never both, and the first kill wins. The
// winner clears `solo_`, which sends every later step to the slow path, stores the cause, destroys
// what is queued and wakes every waiter. For a solo session those last two are done by its home.

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/library_copy.hpp>
#include <colloquy/runtime/worker.hpp>
#include <colloquy/session/options.hpp>
#include <colloquy/session/port.hpp>
#include <colloquy/session/session_kind.hpp>
#include <colloquy/session/slot.hpp>

#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <new>
#include <stop_token>
#include <vector>

namespace colloquy::detail {

class crash_table;
class remote_context;
class observer_list;

/// The header of a session's block: the mode, the count of roles still running, and the cause of a
/// kill.
class session {
public:
  /// The block that holds a session. It came from the recycler.
  struct storage {
    std::size_t size;
    std::uint32_t lead; ///< How far into it the session starts.
    /// An array in the session, with a slot of each ring whose payloads have destructors.
    std::uint32_t owning_rings_offset;
    std::uint32_t owning_rings;
  };

  /// Builds the header and the ports, with one reference for each role. Whoever made `memory` lays
  /// out the cursors and rings.
  COLLOQUY_DETAIL_HOT session(const session_kind& kind, const storage& memory) noexcept;
  session(const session&) = delete;
  session& operator=(const session&) = delete;

  /// Before any step. If this throws, the session has been destroyed. `local` says which roles are
  /// in this process, and is empty if all are.
  void configure(const settings& chosen, const std::vector<bool>& local);
  /// The same with all the roles here, which takes no time if there are no options.
  void configure(const settings& chosen);

  /// Makes the running task, if there is one, the holder of each endpoint.
  void hold_all() noexcept;

  // Layout.

  static constexpr std::size_t port_offset(std::size_t number) noexcept;
  /// A line's worth of padding parts one role's cursors from the next role's and from the ports.
  /// Strands may run on different workers, so with them each cursor has a line.
  static constexpr std::size_t cursor_offset(const protocol_view& protocol,
                                             std::size_t lane) noexcept {
    const std::size_t gaps = 1 + (protocol.has_strands() ? lane : protocol.lanes[lane].role);
    return port_offset(protocol.ports) + (lane * sizeof(void*)) +
           (gaps * (cache_line - sizeof(void*)));
  }

  /// A role's own port has the role's number.
  [[nodiscard]] port& port_of(std::size_t number) noexcept { return port_at(port_offset(number)); }
  [[nodiscard]] port& port_at(std::size_t offset) noexcept { return at<port>(offset); }
  [[nodiscard]] span_of<port> ports() noexcept { return {&port_of(0), kind_.protocol.ports}; }
  [[nodiscard]] span_of<port> strands_of(std::size_t role) noexcept {
    return {&port_of(kind_.protocol.port_number(role, 1)), kind_.protocol.strands_of(role)};
  }
  template <std::invocable<port&> Visitor> void visit_ports_of(std::size_t role, Visitor visit) {
    visit(port_of(role));
    for (port& each : has_strands_ ? strands_of(role) : span_of<port>{}) {
      visit(each);
    }
  }
  [[nodiscard]] slot*& cursor(std::size_t offset) noexcept { return at<slot*>(offset); }
  [[nodiscard]] static session& of(const port& part, std::size_t number) noexcept {
    // NOLINTNEXTLINE(*-const-cast): a session is never const
    auto* const bytes = reinterpret_cast<std::byte*>(const_cast<port*>(&part));
    return *reinterpret_cast<session*>(bytes - port_offset(number));
  }
  [[nodiscard]] const session_kind& kind() const noexcept { return kind_; }

  /// Null until `attach_remote`, which a transport calls once. The session then owns the context.
  [[nodiscard]] const remote_context* remote() const noexcept {
    return remote_.load(std::memory_order_acquire);
  }
  void attach_remote(const remote_context* owned) noexcept {
    remote_.store(owned, std::memory_order_release);
  }

  /// Null unless the protocol has roles that may crash.
  [[nodiscard]] crash_table* crashes() const noexcept {
    return has_crashes_ ? &own_crashes() : nullptr;
  }
  /// Null unless it has observers.
  [[nodiscard]] observer_list* seen_by() noexcept;

  // Modes.

  /// The worker that may use the fast path, if any. Until `admits` or a kill it is `no_home()`,
  /// which is neither a worker nor null.
  [[nodiscard]] worker* solo() const noexcept { return load_relaxed(solo_); }
  [[nodiscard]] bool is_unused() noexcept { return solo() == no_home(); }

  /// Whether `here` may take steps. If not, park for `waits::admission`, ask again, and
  /// `ask_to_share`.
  [[nodiscard]] bool admits(worker& here) noexcept;
  void ask_to_share() noexcept;
  void expect_spread() noexcept;

  // Channels. `here` is `solo()`: null selects the accesses that are safe between workers.

  /// Sets the tag of `changed`, and wakes the role of `peer` if it waits for that. Which port has
  /// the channel just now is not known, so each is looked at, unless it is known not to split.
  template <bool MaySplit = true>
  COLLOQUY_DETAIL_HOT void signal(worker* here, slot& changed, std::uint32_t tag, port& peer,
                                  wait_code code) noexcept {
    if (here == nullptr) [[unlikely]] {
      signal_shared(changed, tag, peer, code);
    } else {
      store_relaxed(changed.tag, tag);
      // One test settles the usual case: the peer runs, or waits for a message and not for room.
      const wait_code waiting = load_relaxed(peer.waiting);
      if ((tag == slot::empty ? waits::is_room(waiting) : waiting != waits::nothing) &&
          (waiting == code || waiting == waits::anything)) {
        peer.wake_at_home(*here);
      }
    }
    if (MaySplit && has_strands_) {
      wake_strands(here, peer.number(), code);
    }
  }

  /// Claims a payload that has a destructor. Returns false if a kill got there first.
  [[nodiscard]] static bool claim_payload(const worker* here, slot& full) noexcept {
    if (here == nullptr) {
      return full.tag.exchange(slot::claimed) != slot::claimed;
    }
    store_relaxed(full.tag, slot::claimed);
    return true;
  }

  // Time.

  /// Whether any wait has a timeout.
  [[nodiscard]] bool timed() const noexcept { return timed_; }
  [[nodiscard]] instant deadline() const noexcept;
  /// Has `keeper` kill the session at its deadline, unless it has been asked before. `role` is in
  /// this process.
  void set_alarm(worker& keeper, port& role);
  [[nodiscard]] duration timeout(const port& waiter, wait_code code) noexcept;

  // Ending.

  /// `roles` more have reached their end.
  COLLOQUY_DETAIL_HOT void arrive(std::uint32_t roles = 1) noexcept {
    if (const std::uint32_t left = state_.fetch_sub(roles) - roles;
        left == 0 || left == remote_roles_) {
      wake_closers(left);
    }
  }
  /// Before any step. The ports of the remote roles are woken when all the others have arrived.
  void set_remote_roles(std::uint32_t count) noexcept { remote_roles_ = count; }
  [[nodiscard]] bool has_remote_roles() const noexcept { return remote_roles_ != 0; }
  [[nodiscard]] bool only_remote_roles_left() const noexcept {
    return state_.load() == remote_roles_;
  }
  [[nodiscard]] bool closed() const noexcept { return state_.load() == 0; }

  /// Closed or killed. A role that arrives after the deadline is itself the killer, and nobody
  /// would wake it.
  [[nodiscard]] bool ended() const noexcept { return closed() || cause() != nullptr; }
  /// Does nothing if it has ended.
  void kill(const session_error& cause) noexcept;
  /// Begins a kill. Whoever gets true must `publish`.
  [[nodiscard]] bool claim() noexcept;
  void publish(const session_error& cause) noexcept;
  [[nodiscard]] bool claimed() const noexcept { return (state_.load() & claimed_bit) != 0; }
  [[nodiscard]] const session_error* cause() const noexcept { return cause_.load(); }
  [[nodiscard]] bool is_older_than(const session_error& event) const noexcept {
    return opened_after_ < event.colloquy_serial();
  }
  /// For a simulation, before a kill: `role` is to throw `failure` in place of the cause.
  void inject_exception(std::size_t role, const std::exception_ptr& failure);
  [[nodiscard]] std::exception_ptr injected_exception(std::size_t role) const noexcept;
  /// After a kill: destroys what is queued and wakes every waiter, or has the home do so.
  void settle() noexcept;
  /// Destroys the message in that slot, or those in its ring, unless their receiver has them.
  void sweep(slot& queued) const noexcept;
  void sweep_ring(slot& first) const noexcept;
  /// The killed session whose queued messages this thread is destroying, if any.
  [[nodiscard]] static const session* being_swept() noexcept;

  [[nodiscard]] std::stop_token stop_token();
  void listen(kill_listener& added);
  void unlisten(kill_listener& removed) noexcept;

  void retain() noexcept { references_.fetch_add(1, std::memory_order_relaxed); }

  COLLOQUY_DETAIL_HOT void release() noexcept {
    if (references_.fetch_sub(1, std::memory_order_acq_rel) == 1) {
      destroy();
    }
  }

private:
  static constexpr std::uint32_t claimed_bit = std::uint32_t{1} << 31;
  struct extras;
  class alarm;

  ~session();

  template <class T> T& at(std::size_t offset) noexcept {
    return *reinterpret_cast<T*>(reinterpret_cast<std::byte*>(this) + offset);
  }

  /// No worker, and not null. It stands in `home_` of a session that was shared from the start.
  worker* no_home() noexcept { return reinterpret_cast<worker*>(this); }

  extras& ensure_extras();
  [[nodiscard]] crash_table& own_crashes() const noexcept;
  void observe(const settings& chosen, const std::vector<bool>& local);
  void allow_crashes(const std::vector<bool>& local);
  void destroy() noexcept;
  void free_optional_parts() noexcept;
  /// Only `left` roles, all remote, have not arrived.
  void wake_closers(std::uint32_t left) noexcept;
  void note_close() noexcept;
  /// The session has ended.
  void withdraw_alarms() noexcept;
  void stop_from_outside() noexcept;
  void signal_shared(slot& changed, std::uint32_t tag, port& peer, wait_code code) noexcept;
  void wake_strands(worker* here, std::size_t role, wait_code code) noexcept;
  void kill_if_foreign() noexcept;
  void notify_home() noexcept;
  void on_home_notified() noexcept;
  void settle_here() noexcept;
  void wake_admissions() noexcept;
  void sweep() noexcept;

  /// Once null it stays so. It starts as `no_home()`, so that a first step cannot undo a kill.
  std::atomic<worker*> solo_{no_home()};
  bool timed_ = false;
  bool observed_ = false;
  bool has_crashes_ = false;
  bool has_strands_;
  std::atomic<bool> shared_{false};
  std::atomic<bool> share_asked_{false};
  std::atomic<bool> home_notified_{false};
  std::atomic<bool> settled_{false};
  std::atomic<std::uint32_t> state_;
  std::atomic<std::uint32_t> references_;
  std::uint32_t remote_roles_ = 0;
  std::atomic<worker*> home_{nullptr};
  std::atomic<const session_error*> cause_{nullptr};
  const session_kind& kind_;
  const library_copy* made_by_ = &this_library;
  std::uint64_t opened_after_ = latest_serial();
  duration timeout_ = unlimited;
  std::atomic<extras*> extras_{nullptr}; ///< What few sessions need.
  std::atomic<const remote_context*> remote_{nullptr};
  session* next_to_sweep_ = nullptr;
  storage memory_;
};

constexpr std::size_t session::port_offset(std::size_t number) noexcept {
  return sizeof(session) + (number * sizeof(port));
}

inline session::session(const session_kind& kind, const storage& memory) noexcept
    : has_strands_{kind.protocol.has_strands()},
      state_{static_cast<std::uint32_t>(kind.protocol.roles.size())},
      references_{static_cast<std::uint32_t>(kind.protocol.roles.size())}, kind_{kind},
      memory_{memory} {
  const std::size_t count = kind.protocol.ports;
  for (std::size_t number = 0; number < count; ++number) {
    new (&port_of(number)) port{number};
  }
}

inline session& port::owner() const noexcept { return session::of(*this, number_); }
inline std::size_t port::role() const noexcept { return owner().kind().protocol.role_at(number_); }

COLLOQUY_DETAIL_HOT inline bool port::has_timeout(const session& whole) const noexcept {
  return whole.timed() || own_limit != no_own_limit;
}

} // namespace colloquy::detail
