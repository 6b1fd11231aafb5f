#pragma once

// The transport interface. A role's steps only ever touch the rings of its session. For the roles
// that are somewhere else, a transport works the other end of those rings through a bridge: it
// takes what local roles send, delivers what remote roles send, and reports the close.

#include <colloquy/runtime/job.hpp>
#include <colloquy/session/session.hpp>
#include <runtime/recycling.hpp>

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace colloquy::detail {

/// One session's rings to and from its remote roles. It lives on the worker that made it; nothing
/// here is safe from another thread.
class bridge {
public:
  /// What the bridges of a protocol's sessions have in common, if the same roles are `local`.
  class wiring {
  public:
    wiring(const session_kind& kind, std::vector<bool> local_roles);

    const std::vector<bool> local;

  private:
    friend bridge;
    struct ring {
      std::size_t from;
      std::size_t to;
      std::size_t cursor;       ///< The local role's, as an offset in the session.
      std::vector<bool> labels; ///< Whether the protocol ever sends each on it.
    };

    std::vector<ring> outgoing_;
    std::vector<ring> incoming_;
    std::vector<std::size_t> woken_roles_; ///< The remote roles whose ports the local ones wake.
  };

  /// A ring between a local and a remote role.
  class channel {
  public:
    std::size_t from = none;
    std::size_t to = none;
    std::size_t capacity = 1;

    /// Whether the protocol ever sends `label` on it.
    [[nodiscard]] bool carries(std::size_t label) const noexcept {
      return label < labels_->size() && (*labels_)[label];
    }
    /// Outgoing: the slots that `dispose` kept. Incoming: the messages that `consumed` has yet to
    /// count.
    [[nodiscard]] std::size_t occupied() const noexcept { return occupied_; }

  private:
    friend bridge;
    const std::vector<bool>* labels_ = nullptr;
    slot* next_ = nullptr;   ///< The next slot to read or to fill.
    slot* oldest_ = nullptr; ///< The first of those that are `occupied`.
    std::size_t occupied_ = 0;
  };

  /// Becomes the owner of the remote roles' references to the session, before any role has taken a
  /// step. After each `arm`, `on_change` is called once, from a job, when a local role sends,
  /// receives or ends, or the session is killed. `wired` must outlive this.
  bridge(session& opened, const wiring& wired, std::function<void()> on_change);
  bridge(const bridge&) = delete;
  bridge& operator=(const bridge&) = delete;
  /// Kills the session, unless it has ended.
  ~bridge();

  /// Asks for one call of `on_change`. Call this before looking at the session, or a change during
  /// the look would go unnoticed.
  void arm() noexcept;
  /// Has `on_change` called even without a change, after the jobs that are ready.
  void notify_soon() noexcept;

  [[nodiscard]] std::span<channel> outgoing() noexcept { return outgoing_; }
  [[nodiscard]] std::span<channel> incoming() noexcept { return incoming_; }

  /// The label of the next message that a local role has sent, or `none`.
  [[nodiscard]] static std::size_t peek(const channel& out) noexcept {
    const std::uint32_t tag = out.next_->tag.load();
    return tag == slot::empty || tag == slot::claimed ? none : tag - 1;
  }

  /// After `peek`: yields the payload, or null if a kill has destroyed that. It then lives, even
  /// through a kill, until `dispose`.
  [[nodiscard]] const void* claim_payload(const channel& out, std::size_t label) noexcept {
    return session::claim_payload(session_.solo(), *out.next_)
               ? out.next_->payload(session_.kind().payloads[label].alignment)
               : nullptr;
  }
  /// Destroys the payload. Its slot stays occupied until `release`, which is how flow control holds
  /// the sender back.
  COLLOQUY_DETAIL_HOT void dispose(channel& out, std::size_t label) noexcept {
    const payload_type& type = session_.kind().payloads[label];
    slot& emptied = *std::exchange(out.next_, out.next_->next());
    if (type.destroy != nullptr) {
      type.destroy(emptied.payload(type.alignment));
    }
    ++out.occupied_;
  }
  /// Frees the oldest slot that `dispose` kept, and wakes the sender if it waits for room.
  COLLOQUY_DETAIL_HOT void release(channel& out) noexcept {
    slot& freed = *std::exchange(out.oldest_, out.oldest_->next());
    --out.occupied_;
    session_.signal(session_.solo(), freed, slot::empty, session_.port_of(out.from),
                    waits::room_to(out.to));
  }
  /// Before any role has taken a step: occupies all but `usable` slots, as if `dispose` had kept
  /// them.
  static void limit_slots(channel& out, std::size_t usable) noexcept;

  /// Whether `deliver` or `finish` may be called. Slots count as free once `consumed` has seen them
  /// so.
  [[nodiscard]] static bool has_room(const channel& in) noexcept {
    return in.occupied_ == 0 ? in.next_->tag.load() == slot::empty : in.next_ != in.oldest_;
  }

  /// Queues a message, which `build` constructs at the address that it is given.
  template <class Build>
  COLLOQUY_DETAIL_HOT void deliver(channel& in, std::size_t label, Build&& build) {
    build(in.next_->payload(session_.kind().payloads[label].alignment));
    slot& filled = *std::exchange(in.next_, in.next_->next());
    ++in.occupied_;
    session_.signal(session_.solo(), filled, slot::tag_of(label), session_.port_of(in.to),
                    waits::message_from(in.from));
  }

  /// Says that the sender has ended, so that a wait for more is a protocol violation.
  void finish(channel& in) noexcept;

  /// How many messages the local role has received since the last call.
  static std::size_t consumed(channel& in) noexcept;

  /// Whether every local role waits in `close`.
  [[nodiscard]] bool locals_ended() const noexcept { return session_.only_remote_roles_left(); }
  /// Counts the remote roles as having ended, which closes the session once the local ones have.
  void close() noexcept { session_.arrive(remote_roles_); }

private:
  struct port_waiter;

  recycled_vector<channel> channels_for(std::span<const wiring::ring> rings);

  session& session_;
  std::function<void()> on_change_;
  recycled_vector<channel> outgoing_;
  recycled_vector<channel> incoming_;
  recycled_vector<std::unique_ptr<port_waiter>> waiters_;
  std::uint32_t remote_roles_ = 0;
};

} // namespace colloquy::detail
