#pragma once

// The `main` that the examples share.

#include <colloquy/colloquy.hpp>

#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

namespace example {

namespace cq = colloquy;

/// Prints a line, whole, with control characters made visible.
void say(std::string_view role, std::string_view line);

class launcher {
public:
  explicit launcher(const std::string& description);
  launcher(const launcher&) = delete;
  launcher& operator=(const launcher&) = delete;
  ~launcher();

  /// Adds a `--flag VALUE`, or an argument if `name` has no dashes. `value` holds the default.
  void option(const std::string& name, std::string& value, const std::string& help,
              const std::vector<std::string>& allowed = {});

  /// Exits on `--help` or a mistake.
  void parse(int argc, char** argv);

  /// Plays `P` with a function for each role, in the order of the roles. Each takes its endpoint
  /// and returns a `cq::role` that yields a line to print. Returns the program's exit code.
  template <cq::session_protocol P, class... Players>
  int run(const cq::options& limits, Players... players) {
    const auto outcomes = std::apply(
        [&](auto... endpoints) { return pool_.run(report(players, std::move(endpoints))...); },
        cq::open<P>(limits));
    return std::apply([](auto... succeeded) { return (succeeded && ...) ? 0 : 1; }, outcomes);
  }

private:
  template <class Player, class Endpoint> static cq::task<bool> report(Player& player, Endpoint s) {
    const std::string_view role = cq::role_name<typename Endpoint::role_type>;
    try {
      const std::string line = co_await player(std::move(s));
      say(role, line);
      co_return true;
    } catch (...) {
      say_failure(role, std::current_exception());
      co_return false;
    }
  }

  static void say_failure(std::string_view role, const std::exception_ptr& failure);

  struct command_line;
  std::unique_ptr<command_line> command_line_;
  cq::thread_pool pool_;
};

} // namespace example
