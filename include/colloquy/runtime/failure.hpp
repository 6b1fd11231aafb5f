#pragma once

// Ranks the failures of tasks that ran side by side, to find the root cause.

#include <colloquy/runtime/error.hpp>

#include <cstdint>
#include <exception>
#include <optional>
#include <utility>

namespace colloquy::detail {

/// How far an exception stands from the root cause of a failure.
enum class failure_source : unsigned char {
  own,  ///< The task's own failure or mistake.
  kill, ///< It reports a kill.
  echo, ///< It reports a kill by another role's exception.
};

[[nodiscard]] failure_source source_of_failure(const std::exception_ptr& error) noexcept;

/// The exception that is leaving a fiber's tasks, and when it was first thrown.
class failure_record {
public:
  /// Records that `error` has left a task. If it is on record already, it keeps its place in the
  /// order of failures.
  void note(const std::exception_ptr& error) noexcept;
  /// The fiber's code has caught what is on record, and has ended well.
  void clear() noexcept { error_ = nullptr; }

  [[nodiscard]] const std::exception_ptr& error() const noexcept { return error_; }
  [[nodiscard]] std::optional<session_error> as_session_error() const noexcept;
  [[nodiscard]] bool is_later_than(const failure_record& other) const noexcept {
    return order_ > other.order_;
  }
  /// Among the failures of a group, the root cause has the lowest rank.
  [[nodiscard]] std::pair<failure_source, std::uint64_t> rank() const noexcept {
    return {source_of_failure(error_), order_};
  }

private:
  std::exception_ptr error_;
  std::uint64_t order_ = 0;
};

} // namespace colloquy::detail
