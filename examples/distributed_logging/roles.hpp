#pragma once

#include <logging.hpp>

#include <algorithm>
#include <string>
#include <variant>

namespace logging_protocol {

using Controlling = logging_states::ControllerAwaitsSuccessOrFailure;

/// What the Controller remembers of the logger.
struct Progress {
  int left;
  int restarts = 0;
};

/// A logger that has run out of lines reports a failure too, so that the Controller decides when to
/// stop.
inline cq::task<std::variant<Controlling, cq::closed<std::string>>> on_report(Controlling s,
                                                                              Progress& progress) {
  auto report = co_await std::move(s).offer();
  if (report.is<Success>()) {
    auto [success, next] = report.take<Success>();
    progress.left -= success.written;
    co_return std::move(next);
  }
  auto [failure, next] = report.take<Failure>();
  progress.left -= failure.written;
  if (progress.left > 0) {
    ++progress.restarts;
    co_return co_await std::move(next).send<Restart>(progress.left);
  }
  co_return co_await std::move(next).send<Stop>().close(
      "logged everything after " + std::to_string(progress.restarts) + " restarts");
}

inline cq::role<std::string> controller(cq::endpoint<Logging, Controller> s, int lines) {
  Progress progress{lines};
  std::variant<Controlling, cq::closed<std::string>> now = co_await std::move(s).send<Start>(lines);
  while (now.index() == 0) {
    now = co_await on_report(std::move(std::get<0>(now)), progress);
  }
  co_return std::move(std::get<1>(now));
}

/// The logger writes ten lines at a time, and crashes halfway through each third batch.
inline cq::role<std::string> supervisor(cq::endpoint<Logging, Supervisor> s) {
  auto [start, watching] = co_await std::move(s).recv();
  int left = start.lines;
  int written = 0;
  for (int batch = 1;; ++batch) {
    const bool crashes = batch % 3 == 0;
    const int count = std::clamp(left, 0, crashes ? 5 : 10);
    left -= count;
    written += count;
    if (!crashes && left > 0) {
      watching = co_await std::move(watching).send<Success>(count);
      continue;
    }
    auto order = co_await std::move(watching).send<Failure>(count).offer();
    if (order.is<Stop>()) {
      co_return co_await order.take<Stop>().next.close("wrote " + std::to_string(written) +
                                                       " lines");
    }
    auto [restart, next] = order.take<Restart>();
    left = restart.lines;
    watching = std::move(next);
  }
}

} // namespace logging_protocol
