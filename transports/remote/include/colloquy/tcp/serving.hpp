#pragma once

/// \file
/// How a node serves many sessions.

#include <colloquy/runtime/take.hpp>
#include <colloquy/support/refuse.hpp>
#include <colloquy/tcp/peer_info.hpp>

#include <concepts>
#include <cstddef>
#include <exception>
#include <functional>
#include <stdexcept>
#include <string>
#include <utility>

namespace colloquy::tcp {

/// The answer to an invitation. `true` admits it, and `false` refuses it with no reason.
class verdict {
public:
  /// Without a reason.
  verdict(bool admits) noexcept : admits_{admits} {} // NOLINT(*-explicit-*)
  /// A string literal would otherwise count as `true`.
  verdict(const char*) = delete;

  /// The caller's error quotes `reason`.
  [[nodiscard]] static verdict refuse(std::string reason) {
    verdict made{false};
    made.reason_ = std::move(reason);
    return made;
  }

  /// Whether the session may start.
  [[nodiscard]] bool admits() const noexcept { return admits_; }
  /// Why not.
  [[nodiscard]] const std::string& reason() const noexcept { return reason_; }

private:
  bool admits_;
  std::string reason_;
};

/// Decides on an invitation, from the node that sends it and the session's metadata.
using admit_function = std::function<verdict(const peer_info&, const metadata_map&)>;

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

  /// Asked before each session exists, on any worker and on several at once, so it must not block.
  /// It may be asked again for one session. To throw is to refuse. A refused caller gets
  /// `errc::handshake_failed`, and tries no other replica.
  serving& admit(admit_function decide) {
    admit_ = std::move(decide);
    return *this;
  }

  /// \cond
  // Only a warning, because outside a `co_await` the call is safe.
  template <detail::miscompiled_when_awaited Decide>
    requires std::convertible_to<Decide, admit_function>
  [[deprecated("GCC 12 corrupts a temporary lambda that owns its captures inside co_await: capture "
               "with [&], or name the lambda")]]
  serving& admit(Decide&& decide) {
    return admit(admit_function{std::forward<Decide>(decide)});
  }
  COLLOQUY_DETAIL_OTHERWISE(admit, "admit needs a copyable function that takes (const peer_info&, "
                                   "const metadata_map&) and returns a bool or a verdict")
  /// \endcond

private:
  friend class node;
  admit_function admit_;
  std::size_t max_sessions_ = 10'000;
  std::function<void(const std::exception_ptr&)> on_failure_;
};

/// What `node::serve` did.
struct served {
  std::size_t completed = 0; ///< Sessions whose function returned.
  std::size_t failed = 0;    ///< Those whose function threw, as it does if a step meets a kill, or
                             ///< that could not be joined.
};

} // namespace colloquy::tcp
