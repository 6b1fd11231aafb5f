#pragma once

/// \file
/// How a node serves many sessions.

#include <cstddef>
#include <exception>
#include <functional>
#include <stdexcept>
#include <utility>

namespace colloquy::tcp {

/// The settings of `node::serve`. Each setter returns `*this`.
class serving {
public:
  /// The most sessions at once; 10,000 by default. Further invitations wait. Throws
  /// `std::invalid_argument` for 0.
  serving& max_sessions(std::size_t count) {
    if (count == 0) {
      throw std::invalid_argument{"serve needs room for at least one session"};
    }
    max_sessions_ = count;
    return *this;
  }

  /// Called with the exception of each session that fails, one at a time, on any worker. By
  /// default its text goes to `config::log`.
  serving& on_failure(std::function<void(const std::exception_ptr&)> report) {
    on_failure_ = std::move(report);
    return *this;
  }

private:
  friend class node;
  std::size_t max_sessions_ = 10'000;
  std::function<void(const std::exception_ptr&)> on_failure_;
};

/// What `node::serve` did.
struct served {
  std::size_t completed = 0; ///< Sessions whose function returned.
  std::size_t failed = 0;    ///< Sessions that were killed, or whose function threw.
};

} // namespace colloquy::tcp
