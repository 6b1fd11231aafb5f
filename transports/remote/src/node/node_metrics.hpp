#pragma once

// What a node counts. Each core has counters of its own, so workers share no cache line, and `page`
// adds them up. Nothing is counted by a name that a peer has chosen.

#include <colloquy/runtime/clock.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <string>
#include <system_error>

namespace colloquy::detail {

class counter {
public:
  void add(std::uint64_t count = 1) noexcept { value_.fetch_add(count, std::memory_order_relaxed); }
  void decrement() noexcept { value_.fetch_sub(1, std::memory_order_relaxed); }
  [[nodiscard]] std::uint64_t value() const noexcept {
    return value_.load(std::memory_order_relaxed);
  }

private:
  std::atomic<std::uint64_t> value_{0};
};

/// Why a connection or an invitation was turned away.
enum class refused_for : unsigned char {
  handshake,
  limit,
  identity,
  version,
  admit,
  misdirected,
  draining
};

/// What one core counts of the sessions of one protocol.
class session_counters {
public:
  /// The upper bounds of the buckets, in microseconds. One more has the rest.
  static constexpr std::array<std::int64_t, 17> bounds{
      100,     250,     500,     1000,      2500,      5000,       10'000,     25'000,     50'000,
      100'000, 250'000, 500'000, 1'000'000, 2'500'000, 10'000'000, 60'000'000, 600'000'000};

  void on_start() noexcept { running_.add(); }
  /// Only after `on_start`.
  void on_end(duration lasted) noexcept;
  /// Also for a session that never started. `why` is 0 for a close.
  void count_outcome(std::error_code why) noexcept;

private:
  friend class node_metrics;
  counter running_;
  std::array<counter, 15> outcomes_{}; ///< A close, each `errc`, and a later release's.
  std::array<counter, bounds.size() + 1> buckets_{};
  counter microseconds_;
};

/// What one core counts of its connections.
struct alignas(64) core_counters {
  struct connections {
    counter made;
    counter open;
  };

  void count(refused_for why) noexcept { refusals.at(static_cast<std::size_t>(why)).add(); }

  counter bytes_sent;
  counter bytes_received;
  connections dialled;
  connections accepted;
  std::array<counter, 7> refusals{};
};

/// All the counters of a node. Safe from any thread. The counters that it yields last as long as it
/// does.
class node_metrics {
public:
  [[nodiscard]] core_counters& of_core(std::size_t core);
  [[nodiscard]] session_counters& of_protocol(std::size_t core, const std::string& name);

  void add_crashes(const std::string& protocol, const std::string& role, std::uint64_t count);

  /// In Prometheus's text format.
  [[nodiscard]] std::string page() const;

private:
  mutable std::mutex mutex_;
  std::deque<core_counters> cores_;
  std::map<std::string, std::map<std::size_t, session_counters>> protocols_;
  std::map<std::pair<std::string, std::string>, std::uint64_t> crashes_; ///< By protocol and role.
};

} // namespace colloquy::detail
