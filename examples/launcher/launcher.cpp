#include "launcher.hpp"

#include <CLI/CLI.hpp>

#include <cstdlib>
#include <iostream>
#include <syncstream>

namespace example {

void say(std::string_view role, std::string_view line) {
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

struct launcher::command_line {
  CLI::App app;
};

launcher::launcher(const std::string& description)
    : command_line_{std::make_unique<command_line>()} {
  command_line_->app.description(description);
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

void launcher::parse(int argc, char** argv) {
  try {
    command_line_->app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    std::exit(command_line_->app.exit(error) == 0 ? 0 : 2); // NOLINT(concurrency-mt-unsafe)
  }
}

void launcher::say_failure(std::string_view role, const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const cq::session_error& killed) {
    say(role, "was told [" + killed.code().message() + "] " + killed.what());
  } catch (const std::exception& own) {
    say(role, std::string{"threw: "} + own.what());
  }
}

} // namespace example
