#pragma once

/// \file
/// Keeping a run, to draw it.

#include <colloquy/runtime/clock.hpp>
#include <colloquy/session/observer.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy {

/// Keeps the events of the sessions that it observes. It leaves out payloads and the text of
/// exceptions, unless a caption adds them. Safe from any thread.
class recorder final : public observer {
public:
  /// Returns a note on an event, or an empty string. It must not throw.
  using captioner = std::function<std::string(const event&)>;

  /// Keeps the first `max_events`; the outputs say how many more there were.
  explicit recorder(captioner caption = {}, std::size_t max_events = 100'000);

  /// The run as a Mermaid sequence diagram, with an arrow for each send; that of a send to a role
  /// that has crashed ends in a cross. A crash is a note on its role, and a dotted arrow to each
  /// role that finds it.
  [[nodiscard]] std::string mermaid() const;

  /// The run in the JSON that Perfetto and Chrome's trace viewer open, with a process for each
  /// session and a thread for each role.
  [[nodiscard]] std::string chrome_trace() const;

  void on(const event& happened) noexcept override;

private:
  struct entry {
    event_kind kind;
    std::uint64_t session;
    std::string_view protocol;
    std::span<const std::string_view> roles;
    std::size_t from, to;
    bool carries_nothing; ///< A send to a role that has crashed, or the receive of a crash.
    std::string words;
    detail::instant time;
  };

  captioner caption_;
  std::size_t max_events_;
  mutable std::mutex mutex_;
  std::vector<entry> entries_;
  std::size_t left_out_ = 0;
};

} // namespace colloquy
