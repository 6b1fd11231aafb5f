#pragma once

#include <colloquy/remote/casting.hpp>
#include <runtime/notice.hpp>

#include <atomic>
#include <exception>
#include <list>
#include <memory>
#include <optional>
#include <utility>

namespace colloquy::detail {

class party;

/// A task's wish to start or join a session, which the node's worker answers.
class request {
public:
  enum class stage : unsigned char { waiting, invited, settled };

  explicit request(casting wanted) : cast{std::move(wanted)} {}
  request(const request&) = delete;
  request& operator=(const request&) = delete;
  ~request() {
    if (session* const unclaimed = joined_) {
      for (const std::size_t role : cast.roles) {
        unclaimed->port_of(role).drop(none);
      }
    }
  }

  // For the node.

  void advance(stage reached) noexcept {
    stage_.store(reached);
    changed.post();
  }
  void succeed(session& joined) noexcept {
    joined_ = &joined;
    advance(stage::settled);
  }
  void fail(std::exception_ptr error) noexcept {
    error_ = std::move(error);
    advance(stage::settled);
  }

  // For the task.

  [[nodiscard]] stage reached() const noexcept { return stage_.load(); }
  /// Once it is settled.
  [[nodiscard]] session* take() {
    if (error_) {
      std::rethrow_exception(std::exchange(error_, nullptr));
    }
    for (const std::size_t role : cast.roles) {
      hold_here(joined_->port_of(role));
    }
    return std::exchange(joined_, nullptr);
  }

  const casting cast;
  notice changed;
  const worker* asker = worker::current(); ///< Where the roles will probably run.
  std::weak_ptr<party> joining;            ///< Only for the node.
  /// Only for the node: its place in the lobby, while it waits there.
  std::optional<std::list<std::shared_ptr<request>>::iterator> in_lobby;
  bool was_invited = false; ///< Set before the stage moves on.

private:
  std::atomic<stage> stage_{stage::waiting};
  session* joined_ = nullptr;
  std::exception_ptr error_;
};

} // namespace colloquy::detail
