#include "launcher.hpp"

#include <colloquy/asio.hpp>
#include <colloquy/testing.hpp>

#include <CLI/CLI.hpp>
#include <asio/signal_set.hpp>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <syncstream>

namespace example {
namespace {

bool silenced = false;

void say_failure(std::string_view role, const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const cq::session_error& killed) {
    say(role, "was told [" + killed.code().message() + "] " + killed.what());
  } catch (const std::exception& own) {
    say(role, std::string{"threw: "} + own.what());
  }
}

cq::task<> say_totals(std::string_view role, cq::task<cq::tcp::served> serving) {
  const cq::tcp::served totals = co_await serving;
  say(role, "drained after " + std::to_string(totals.completed + totals.failed) + " sessions, " +
                std::to_string(totals.failed) + " of which failed");
}

} // namespace

cq::task<> with_signal_handler(std::function<void()> handler, cq::task<> work) {
  asio::signal_set signals{co_await cq::this_executor(), SIGTERM, SIGINT};
  // The handler may be queued when `work` ends, and what it refers to may end with that.
  const auto wanted = std::make_shared<std::function<void()>>(std::move(handler));
  signals.async_wait([weak = std::weak_ptr{wanted}](std::error_code error, int /*signal*/) {
    if (const auto call = weak.lock(); call && !error) {
      (*call)();
    }
  });
  co_await work;
}

cq::task<> drain_on_signal(std::string_view role, cq::tcp::node& node,
                           cq::task<cq::tcp::served> serving) {
  return with_signal_handler([&node] { node.drain(); }, say_totals(role, std::move(serving)));
}

void say(std::string_view role, std::string_view line) {
  if (silenced) {
    return;
  }
  std::osyncstream out{std::cout};
  out << role << ": ";
  for (const char c : line) {
    const auto code = static_cast<unsigned char>(c);
    if (code < 0x20 || code == 0x7f) {
      out << '^' << static_cast<char>(code ^ 0x40U);
    } else {
      out << c;
    }
  }
  out << '\n' << std::flush;
}

cq::task<int> exit_code(std::string_view role, cq::task<> work) {
  try {
    co_await work;
    co_return 0;
  } catch (...) {
    say_failure(role, std::current_exception());
    co_return 1;
  }
}

int explore(const std::function<cq::task<>()>& play) {
  silenced = true;
  const cq::testing::report found = cq::testing::explore(play, {.schedules = 2});
  std::cout << found.summary();
  return found.passed() ? 0 : 1;
}

struct launcher::command_line {
  CLI::App app;
};

launcher::launcher(const std::string& description)
    : command_line_{std::make_unique<command_line>()} {
  CLI::App& app = command_line_->app;
  app.description(description);
  CLI::Option* const role = app.add_option("--role", role_, "Play only this role, as a node");
  role->needs(app.add_option("--config", config_, "Where the roles are, as TOML")->needs(role));
  app.add_option("--crash", crash_, "Make this role throw");
  app.add_flag("--explore", explore_, "Simulate each fault after each step")->excludes(role);
  app.add_flag("--once", once_, "Join one session instead of serving until SIGTERM")->needs(role);
}

launcher::~launcher() = default;

void launcher::option(const std::string& name, std::string& value, const std::string& help,
                      const std::vector<std::string>& allowed) {
  CLI::Option* const added =
      command_line_->app.add_option(name, value, help)->capture_default_str();
  if (!allowed.empty()) {
    added->check(CLI::IsMember(allowed));
  }
}

void launcher::option(const std::string& name, int& value, const std::string& help) {
  command_line_->app.add_option(name, value, help)
      ->capture_default_str()
      ->check(CLI::NonNegativeNumber);
}

void launcher::parse(int argc, char** argv) {
  try {
    command_line_->app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    std::exit(command_line_->app.exit(error) == 0 ? 0 : 2); // NOLINT(concurrency-mt-unsafe)
  }
}

int launcher::run_here(const std::function<std::vector<cq::task<>>()>& open,
                       const std::vector<std::string_view>& names) const {
  if (explore_) {
    return explore([&]() -> cq::task<> { co_await cq::all(open()); });
  }
  std::vector<cq::task<>> roles = open();
  std::vector<cq::task<int>> reporting;
  reporting.reserve(roles.size());
  for (std::size_t i = 0; i < roles.size(); ++i) {
    reporting.push_back(exit_code(names[i], std::move(roles[i])));
  }
  return std::ranges::max(cq::thread_pool{1}.run(std::move(reporting)));
}

int launcher::run_one(const std::vector<part>& parts,
                      cq::tcp::config (*load)(const std::filesystem::path&)) {
  const auto own = std::ranges::find(parts, role_, &part::role);
  if (own == parts.end()) {
    std::cerr << "--role must be one of:";
    for (const part& each : parts) {
      std::cerr << ' ' << each.role;
    }
    std::cerr << '\n';
    return 2;
  }
  try {
    cq::thread_pool pool;
    cq::tcp::node node{load(config_)};
    const auto how =
        cq::tcp::serving{}.on_failure([&](const auto& failure) { say_failure(role_, failure); });
    cq::task<> work = own == parts.begin() ? own->once(node, way::connect)
                      : once_              ? own->once(node, way::accept)
                                           : drain_on_signal(role_, node, own->serve(node, how));
    return std::get<0>(pool.run(exit_code(role_, std::move(work))));
  } catch (const cq::tcp::config_error& wrong) {
    std::cerr << wrong.what() << '\n';
    return 2;
  }
}

} // namespace example
