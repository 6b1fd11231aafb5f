#pragma once

#include <colloquy/remote/casting.hpp>

#include <atomic>
#include <cstddef>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

namespace colloquy::detail {

class node_core;
class party;

/// Where the roles of a session are to run. It counts towards that worker's load while it lives.
class placement {
public:
  placement() = default;
  explicit placement(bool other_worker,
                     std::shared_ptr<std::atomic<std::size_t>> load = {}) noexcept
      : elsewhere{other_worker}, load_{std::move(load)} {
    if (load_) {
      load_->fetch_add(1, std::memory_order_relaxed);
    }
  }
  placement(placement&&) noexcept = default;
  placement& operator=(placement&& other) noexcept {
    elsewhere = other.elsewhere;
    load_.swap(other.load_);
    return *this;
  }
  ~placement() {
    if (load_) {
      load_->fetch_sub(1, std::memory_order_relaxed);
    }
  }

  bool elsewhere = false; ///< The roles run on another worker than the party.

private:
  std::shared_ptr<std::atomic<std::size_t>> load_;
};

/// The call for which a party joins a session: a `connect` or a `join`, or a seat of an `accept` or
/// a `serve`. The party calls `place` and then `succeed`; or it calls `fail`; or it drops the
/// requester, which can then join another session.
class requester {
public:
  requester() = default;
  requester(const requester&) = delete;
  requester& operator=(const requester&) = delete;

  [[nodiscard]] virtual const casting& cast() const noexcept = 0;
  [[nodiscard]] virtual placement place(node_core& from) = 0;
  /// The requester now owns the session's references for the local roles.
  virtual void succeed(session& joined, party& by) = 0;
  virtual void fail(std::exception_ptr error) = 0;

  /// Kills the party that is engaged, and each later one. Safe from any thread.
  void withdraw(const session_error& why);
  /// Notes the party that a withdrawal is to kill. Returns the cause if the requester has been
  /// withdrawn already.
  [[nodiscard]] std::optional<session_error> engage(party& joining);

protected:
  ~requester() = default;
  /// The cause of the withdrawal, or null. Only for the destructor, because it takes no lock.
  [[nodiscard]] const session_error* withdrawal() const noexcept { return withdrawn_.get(); }
  /// A withdrawal no longer concerns the party.
  void disengage();

private:
  std::mutex mutex_;
  std::unique_ptr<session_error> withdrawn_;
  node_core* core_ = nullptr;
  std::weak_ptr<party> engaged_; ///< Only its own worker may lock this.
};

} // namespace colloquy::detail
