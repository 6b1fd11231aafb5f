#pragma once

#include "requester.hpp"

#include <runtime/change_signal.hpp>

#include <atomic>
#include <exception>
#include <utility>

namespace colloquy::detail {

/// A task's request for one session, which one of the node's workers answers.
class request final : public requester {
public:
  explicit request(casting wanted) : cast_{std::move(wanted)} {}
  ~request();

  [[nodiscard]] const casting& cast() const noexcept override { return cast_; }
  [[nodiscard]] placement place(node_core& from) override;
  void succeed(session& joined, party& by) override;
  void fail(std::exception_ptr error) override;

  // For the task.

  [[nodiscard]] bool settled() const noexcept { return settled_.load(); }
  /// Once it is settled: yields the session, or throws the failure.
  [[nodiscard]] session* take();
  /// Signalled when the request is settled.
  change_signal changed;

private:
  void settle() noexcept;

  const casting cast_;
  const worker* asker_ = worker::current(); ///< Where the roles will probably run.
  std::atomic<bool> settled_{false};
  session* joined_ = nullptr;
  std::exception_ptr error_;
};

/// Makes the running task the holder of the local roles.
void hold_roles(session& joined, const casting& cast) noexcept;
/// Gives up the references that nobody will make endpoints of. That kills the session, for `why` if
/// it is not null.
void drop_roles(session& unclaimed, const casting& cast, const session_error* why) noexcept;

} // namespace colloquy::detail
