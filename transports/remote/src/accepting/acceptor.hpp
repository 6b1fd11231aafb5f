#pragma once

#include <colloquy/support/linked_list.hpp>
#include <frames/terms.hpp>
#include <party/requester.hpp>

#include <cstddef>
#include <exception>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace colloquy::detail {

class accept_queue;
class seat;
struct waiting_line;

/// A promise to a peer that it may claim seats without asking. A `binding` is one, and lives on the
/// worker `home`.
class promise_of_seats : public list_link, public std::enable_shared_from_this<promise_of_seats> {
public:
  /// Called on `home`. The promise is to be recalled from the peer, and then released in the accept
  /// queue.
  virtual void on_recall() = 0;

  worker& home;

protected:
  explicit promise_of_seats(worker& on) noexcept : home{on} {}
  ~promise_of_seats() = default;
};

/// An `accept`, which has one seat for one session, or a `serve`, whose seats are used again. It is
/// called on any thread, and with no lock held.
class acceptor : public std::enable_shared_from_this<acceptor> {
public:
  acceptor(const acceptor&) = delete;
  acceptor& operator=(const acceptor&) = delete;

  [[nodiscard]] virtual const casting& cast() const noexcept = 0;

  /// Why it does not admit a session with that peer; empty if it does.
  [[nodiscard]] virtual std::string objection(const tcp::peer_info& /*who*/,
                                              const tcp::metadata_map& /*metadata*/) {
    return {};
  }

  // As for a `requester`. The seat stays claimed for as long as it is kept.

  [[nodiscard]] virtual placement place(node_core& from, seat& claimed) = 0;
  virtual void succeed(session& joined, party& by, std::shared_ptr<seat> claimed) = 0;
  virtual void fail(std::exception_ptr error, std::shared_ptr<seat> claimed) = 0;

  /// It gets no more invitations, for that reason.
  virtual void on_closed(const std::exception_ptr& /*why*/) {}
  /// Follows `on_closed`, once no seat is claimed or promised. `why` is null if the one seat of an
  /// `accept` was used.
  virtual void on_over(const std::exception_ptr& why) = 0;

protected:
  /// Without `seats` it is an `accept`.
  explicit acceptor(std::optional<std::size_t> seats) noexcept
      : serves_{seats.has_value()}, free_{seats.value_or(1)} {}
  ~acceptor() = default;

private:
  // All the rest is under the accept queue's lock.
  friend accept_queue;
  friend waiting_line;

  enum class state : unsigned char {
    open,
    draining,  ///< It keeps the promises that were made.
    withdrawn, ///< It keeps none.
    over,
  };
  /// Its place in the line of one of its roles, while it has a free seat.
  struct listing : list_link {
    acceptor* of;
    waiting_line* line;
  };

  const bool serves_;
  state state_ = state::open;
  std::size_t free_;
  std::exception_ptr why_closed_;
  std::vector<listing> listings_;
  linked_list<seat> claimed_;
  linked_list<promise_of_seats> standing_; ///< The promises that have not been recalled.
  std::size_t promises_ = 0;               ///< All that have not been released.
  std::list<std::shared_ptr<acceptor>>::iterator place_;
};

/// An acceptor's room for one session. If it is dropped unused, the next invitation gets it.
class seat final : public requester, public list_link, public std::enable_shared_from_this<seat> {
public:
  /// `from` keeps the node's parts alive.
  seat(std::shared_ptr<accept_queue> from, std::shared_ptr<acceptor> of) noexcept
      : accept_queue_{std::move(from)}, acceptor_{std::move(of)} {}
  ~seat();

  [[nodiscard]] const std::shared_ptr<acceptor>& owner() const noexcept { return acceptor_; }

  [[nodiscard]] const casting& cast() const noexcept override { return acceptor_->cast(); }
  [[nodiscard]] placement place(node_core& from) override { return acceptor_->place(from, *this); }
  void succeed(session& joined, party& by) override;
  void fail(std::exception_ptr error) override;

  std::size_t worker_index = 0; ///< Where a `serve` has placed the roles.

private:
  std::shared_ptr<accept_queue> accept_queue_;
  std::shared_ptr<acceptor> acceptor_;
  std::shared_ptr<const terms> session_terms_; ///< The roles may refer to its metadata.
  bool used_ = false;
};

} // namespace colloquy::detail
