#pragma once

// The `main` that the examples share. It plays all the roles of a protocol in this process or,
// given `--role` and `--config`, one of them as a node of a deployment.

#include <colloquy/tcp.hpp>

#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

namespace example {

namespace cq = colloquy;

/// Prints a line, whole, with control characters made visible.
void say(std::string_view role, std::string_view line);

/// Awaits `work`, and says how it failed if it did.
cq::task<int> exit_code(std::string_view role, cq::task<> work);

/// Awaits `work`, and calls `handler` if SIGTERM or SIGINT comes meanwhile.
cq::task<> with_signal_handler(std::function<void()> handler, cq::task<> work);

/// Awaits `serving`, drains `node` on such a signal, and says how many sessions there were.
cq::task<> drain_on_signal(std::string_view role, cq::tcp::node& node,
                           cq::task<cq::tcp::served> serving);

/// Runs `play` under each fault with the roles silenced, prints the report, and returns an exit
/// code.
int explore(const std::function<cq::task<>()>& play);

class launcher {
public:
  explicit launcher(const std::string& description);
  launcher(const launcher&) = delete;
  launcher& operator=(const launcher&) = delete;
  ~launcher();

  /// Adds a `--flag VALUE`, or an argument if `name` has no dashes. `value` holds the default.
  void option(const std::string& name, std::string& value, const std::string& help,
              const std::vector<std::string>& allowed = {});

  /// The same for a number that is not negative.
  void option(const std::string& name, int& value, const std::string& help);

  /// Exits on `--help` or a mistake.
  void parse(int argc, char** argv);

  /// Plays `P` with a function for each role, in the order of the roles. Each takes its endpoint
  /// and returns a `cq::role` that yields a line to print. On nodes the first role connects, and
  /// the others serve until SIGTERM. Returns the program's exit code.
  template <cq::session_protocol P, class... Players>
  int run(const cq::options& limits, Players... players) {
    return [&]<class... Roles>(std::tuple<cq::endpoint<P, Roles>...>*) {
      if (!role_.empty()) {
        return run_one({part_of<P, Roles>(players, limits)...}, &cq::tcp::config::load<P>);
      }
      return run_here(
          [&] {
            auto endpoints = cq::open<P>(limits);
            std::vector<cq::task<>> roles;
            (roles.push_back(
                 report(players, std::move(std::get<cq::endpoint<P, Roles>>(endpoints)))),
             ...);
            return roles;
          },
          {cq::role_name<Roles>...});
    }(static_cast<decltype(cq::open<P>())*>(nullptr));
  }

private:
  enum class way : unsigned char { connect, accept };

  /// One role on a node.
  struct part {
    std::string_view role;
    std::function<cq::task<>(cq::tcp::node&, way)> once;
    std::function<cq::task<cq::tcp::served>(cq::tcp::node&, const cq::tcp::serving&)> serve;
  };

  template <class Player, class Endpoint> cq::task<> report(Player& player, Endpoint s) const {
    if (crash_ == cq::role_name<typename Endpoint::role_type>) {
      co_await cq::sleep(std::chrono::milliseconds{1}); // while the others get going
      throw std::runtime_error{"--crash was given"};
    }
    const std::string line = co_await player(std::move(s));
    say(cq::role_name<typename Endpoint::role_type>, line);
  }

  template <class P, class Role, class Player>
  part part_of(Player& player, const cq::options& limits) const {
    return {cq::role_name<Role>,
            [&](cq::tcp::node& node, way how) -> cq::task<> {
              auto joining = how == way::connect ? node.connect<P, Role>(limits)
                                                 : node.accept<P, Role>(limits);
              co_await report(player, co_await joining);
            },
            [&](cq::tcp::node& node, const cq::tcp::serving& how) {
              return node.serve<P, Role>(
                  [&](cq::endpoint<P, Role> s) { return report(player, std::move(s)); }, limits,
                  how);
            }};
  }

  [[nodiscard]] int run_here(const std::function<std::vector<cq::task<>>()>& open,
                             const std::vector<std::string_view>& names) const;
  int run_one(const std::vector<part>& parts,
              cq::tcp::config (*load)(const std::filesystem::path&));

  struct command_line;
  std::unique_ptr<command_line> command_line_;
  std::string role_;
  std::string config_;
  std::string crash_;
  bool once_ = false;
  bool explore_ = false;
};

} // namespace example
