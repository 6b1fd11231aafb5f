#pragma once

#include "acceptor.hpp"

#include <connection/multiplexer.hpp>

#include <compare>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

/// What an invitation asks for.
struct line_key {
  std::string protocol;
  std::string role;
  std::uint64_t version; ///< The id of its schema, or else its fingerprint.
  std::strong_ordering operator<=>(const line_key&) const = default;
};

/// The `line_key::version` of the node's own version.
[[nodiscard]] std::uint64_t version_of(const manifest& own) noexcept;

/// The other versions that a node has ever accepted for a role.
struct version_offer {
  std::vector<const manifest*> all; ///< Those that are open come first.
  bool known = false;      ///< The node has accepted the caller's own version, in some role.
  std::uint64_t as_of = 0; ///< How many lines had ever had an acceptor.
};

/// The versions of an offer whose seats a caller can use, the best first.
struct version_choice {
  std::vector<std::uint64_t> suited;
  std::uint64_t as_of = 0;
};
using choice_ref = std::shared_ptr<const version_choice>;

/// What the accept queue says to an invitation.
struct queue_answer {
  enum class kind : unsigned char { seated, waits, differs, draining, crowded };

  kind is;
  std::shared_ptr<seat> claimed{};
  /// If it `waits`: another protocol that the node accepts, or null.
  const manifest* other = nullptr;
  version_offer versions{}; ///< If it `differs`.
};

/// A source of invitations, all for one line. The line shares its room equally among such sources.
class inviter {
  friend accept_queue;
  std::size_t waiting_ = 0; ///< Under the accept queue's lock.
};

/// A peer's request for a seat. It owns itself while it waits, and ends if the inviter gives up.
class invitation : public stream_user,
                   public list_link,
                   public std::enable_shared_from_this<invitation> {
public:
  invitation(const invitation&) = delete;
  invitation& operator=(const invitation&) = delete;

  /// Enters the accept queue, which prefers an acceptor that plays just `roles`. The invitation
  /// counts against the share of `by`, which must last until it has left; if `by` is null, the
  /// caller has applied the limit. With `chosen`, it gets another offer only once the node has a
  /// version that is new to it.
  void enter(const line_key& wanted, std::span<const std::size_t> roles, inviter* by,
             choice_ref chosen);
  /// The answer that follows `waits`. It is called on the invitation's worker.
  void on_late_answer(queue_answer answer);

  node_core& core;

protected:
  invitation(node_core& at, multiplexer& by, std::uint32_t stream)
      : core{at}, from_{by.shared_from_this()}, stream_{stream} {}
  ~invitation() = default;

  /// Unless the answer is `waits`, this must give the stream to another user, or close it.
  virtual void on_queue_answer(multiplexer& from, queue_answer answer) = 0;
  /// It has stopped waiting.
  virtual void on_left() = 0;
  void leave();

  std::shared_ptr<multiplexer> from_; ///< Until it has left.
  const std::uint32_t stream_;

private:
  friend accept_queue;

  void on_frame(frame_type /*type*/, bytes /*body*/) override { leave(); }
  void on_lost(const connection_loss& /*why*/) override { leave(); }

  std::shared_ptr<invitation> self_;
  choice_ref chosen_;            ///< May be null.
  waiting_line* line_ = nullptr; ///< Under the accept queue's lock, as are the next two.
  inviter* by_ = nullptr;
  std::uint64_t arrival_ = 0;
};

} // namespace colloquy::detail
