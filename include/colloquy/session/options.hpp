#pragma once

/// \file
/// The limits under which a session runs.

#include <colloquy/runtime/clock.hpp>
#include <colloquy/support/plain_vector.hpp>
#include <colloquy/support/type_name.hpp>

#include <chrono>
#include <cstddef>
#include <memory>
#include <stop_token>
#include <string_view>
#include <utility>

namespace colloquy {

class observer;

namespace detail {

struct channel_timeout {
  std::string_view from;
  std::string_view to;
  duration limit;
};

/// What an `options` has been told.
struct settings {
  duration timeout = unlimited;
  duration deadline = unlimited;
  std::size_t capacity = 0; ///< 0 leaves it to the transport.
  plain_vector<channel_timeout> channel_timeouts;
  std::stop_token stop;
  plain_vector<std::shared_ptr<observer>> observers;
};

} // namespace detail

/// The limits of one session. By default nothing times out. Each setter returns `*this`.
class options {
public:
  /// Kills the session with `errc::timeout` if any one wait lasts this long: for a message, for
  /// room in a channel, or for the others in `close`.
  template <time_span Span> options& timeout(Span limit) {
    settings_.timeout = detail::to_ticks(limit);
    return *this;
  }

  /// The same for one channel, in place of the general timeout: `To`'s waits for a message and
  /// `From`'s for room. Opening a protocol that has no such channel throws `std::invalid_argument`.
  template <class From, class To, time_span Span> options& timeout(Span limit) {
    settings_.channel_timeouts.push_back(
        {detail::type_name<From>, detail::type_name<To>, detail::to_ticks(limit)});
    return *this;
  }

  /// Kills the session with `errc::timeout` if it has not closed this long after it was opened.
  template <time_span Span> options& deadline(Span limit) {
    settings_.deadline = detail::to_ticks(limit);
    return *this;
  }

  /// How many messages a channel holds before its sender waits; raised to what the protocol needs.
  options& capacity(std::size_t messages) {
    settings_.capacity = messages == 0 ? 1 : messages;
    return *this;
  }

  /// Kills the session with `errc::stopped` when `token` fires, or at once if it already has.
  options& stop_token(std::stop_token token) {
    settings_.stop = std::move(token);
    return *this;
  }

  /// Adds an observer, unless it is null. The session keeps it alive.
  options& observe(std::shared_ptr<observer> told) {
    if (told) {
      settings_.observers.push_back(std::move(told));
    }
    return *this;
  }

  /// \cond
  [[nodiscard]] const detail::settings& colloquy_settings() const noexcept { return settings_; }
  /// \endcond

private:
  detail::settings settings_;
};

namespace detail {
/// Saves making and destroying the default for each session.
extern const options no_limits;
} // namespace detail

} // namespace colloquy
