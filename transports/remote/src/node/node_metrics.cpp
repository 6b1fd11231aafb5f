#include "node_metrics.hpp"

#include <support/user_text.hpp>

#include <algorithm>
#include <chrono>
#include <functional>
#include <string_view>

namespace colloquy::detail {
namespace {

std::string metric_label(std::string_view key, std::string_view value) {
  std::string written = std::string{key} + "=\"";
  for (const char c : printable(value)) {
    written += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
  }
  return written + '"';
}

/// Exactly, and in any locale.
std::string in_seconds(std::uint64_t microseconds) {
  constexpr std::uint64_t million = 1'000'000;
  std::string fraction = std::to_string(million + (microseconds % million)).substr(1);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return std::to_string(microseconds / million) + (fraction.empty() ? "" : ".") + fraction;
}

class page_writer {
public:
  void begin(std::string_view name, std::string_view type, std::string_view help) {
    name_ = "colloquy_" + std::string{name};
    text.append("# HELP ").append(name_).append(" ").append(help).append("\n");
    text.append("# TYPE ").append(name_).append(" ").append(type).append("\n");
  }
  void add(const std::string& labels, std::uint64_t value, std::string_view suffix = {}) {
    add(labels, std::to_string(value), suffix);
  }
  void add(const std::string& labels, const std::string& value, std::string_view suffix) {
    text.append(name_).append(suffix).append("{").append(labels).append("} ").append(value).append(
        "\n");
  }

  std::string text;

private:
  std::string name_;
};

} // namespace

void session_counters::on_end(duration lasted) noexcept {
  const std::int64_t span = std::chrono::ceil<std::chrono::microseconds>(lasted).count();
  running_.decrement();
  buckets_.at(static_cast<std::size_t>(std::ranges::lower_bound(bounds, span) - bounds.begin()))
      .add();
  microseconds_.add(static_cast<std::uint64_t>(span));
}

void session_counters::count_outcome(std::error_code why) noexcept {
  outcomes_.at(std::min(static_cast<std::size_t>(why.value()), outcomes_.size() - 1)).add();
}

core_counters& node_metrics::of_core(std::size_t core) {
  const std::scoped_lock lock{mutex_};
  while (cores_.size() <= core) {
    cores_.emplace_back();
  }
  return cores_[core];
}

session_counters& node_metrics::of_protocol(std::size_t core, const std::string& name) {
  const std::scoped_lock lock{mutex_};
  return protocols_[name][core];
}

void node_metrics::add_crashes(const std::string& protocol, const std::string& role,
                               std::uint64_t count) {
  const std::scoped_lock lock{mutex_};
  crashes_[{protocol, role}] += count;
}

std::string node_metrics::page() const {
  constexpr std::array<std::string_view, 15> outcomes{
      "closed",          "cancelled",      "dropped",      "role_failed",
      "timeout",         "stopped",        "disconnected", "protocol_violation",
      "endpoint_reused", "missing_return", "wrong_label",  "handshake_failed",
      "limit_exceeded",  "evicted",        "other"};
  constexpr std::array<std::string_view, 7> reasons{
      "handshake", "limit", "identity", "version", "admit", "misdirected", "draining"};
  const std::scoped_lock lock{mutex_};
  const auto of_node = [&](auto pick) {
    std::uint64_t sum = 0;
    for (const core_counters& each : cores_) {
      sum += pick(each).value();
    }
    return sum;
  };
  const auto total = [](const std::map<std::size_t, session_counters>& by_core, auto pick) {
    std::uint64_t sum = 0;
    for (const auto& [core, each] : by_core) {
      sum += pick(each).value();
    }
    return sum;
  };
  page_writer out;

  out.begin("sessions_total", "counter", "Sessions that have ended, or could not be joined.");
  for (const auto& [name, by_core] : protocols_) {
    for (std::size_t index = 0; index < outcomes.size(); ++index) {
      out.add(metric_label("protocol", name) + "," + metric_label("outcome", outcomes.at(index)),
              total(by_core, [&](const session_counters& each) -> const counter& {
                return each.outcomes_.at(index);
              }));
    }
  }
  out.begin("sessions_running", "gauge", "Sessions that have started and not ended.");
  for (const auto& [name, by_core] : protocols_) {
    out.add(metric_label("protocol", name),
            total(by_core, std::mem_fn(&session_counters::running_)));
  }
  out.begin("session_duration_seconds", "histogram",
            "From a session's start to its close or kill.");
  for (const auto& [name, by_core] : protocols_) {
    const std::string protocol = metric_label("protocol", name);
    std::uint64_t count = 0;
    for (std::size_t index = 0; index <= session_counters::bounds.size(); ++index) {
      count += total(by_core, [&](const session_counters& each) -> const counter& {
        return each.buckets_.at(index);
      });
      const std::string bound =
          index < session_counters::bounds.size()
              ? in_seconds(static_cast<std::uint64_t>(session_counters::bounds.at(index)))
              : "+Inf";
      out.add(protocol + "," + metric_label("le", bound), count, "_bucket");
    }
    out.add(protocol, in_seconds(total(by_core, std::mem_fn(&session_counters::microseconds_))),
            "_sum");
    out.add(protocol, count, "_count");
  }

  if (!crashes_.empty()) {
    out.begin("crashes_total", "counter",
              "Crashes of roles, here or elsewhere, in this node's sessions.");
  }
  for (const auto& [of, count] : crashes_) {
    out.add(metric_label("protocol", of.first) + "," + metric_label("role", of.second), count);
  }
  out.begin("bytes_total", "counter", "Bytes of frames, without those that TLS adds.");
  out.add(metric_label("direction", "sent"), of_node(std::mem_fn(&core_counters::bytes_sent)));
  out.add(metric_label("direction", "received"),
          of_node(std::mem_fn(&core_counters::bytes_received)));
  const auto add_connections = [&](counter core_counters::connections::* which) {
    out.add(
        metric_label("side", "dialled"),
        of_node([&](const core_counters& each) -> const counter& { return each.dialled.*which; }));
    out.add(
        metric_label("side", "accepted"),
        of_node([&](const core_counters& each) -> const counter& { return each.accepted.*which; }));
  };
  out.begin("connections_total", "counter", "Connections that have completed their handshake.");
  add_connections(&core_counters::connections::made);
  out.begin("connections_open", "gauge", "Of those, the ones that have not ended.");
  add_connections(&core_counters::connections::open);
  out.begin("refusals_total", "counter",
            "Connections and invitations that this node has turned away.");
  for (std::size_t index = 0; index < reasons.size(); ++index) {
    out.add(metric_label("reason", reasons.at(index)),
            of_node([&](const core_counters& each) -> const counter& {
              return each.refusals.at(index);
            }));
  }
  return out.text;
}

} // namespace colloquy::detail
