#pragma once

// Running a part of a test in a forked process.

#include <sys/wait.h>
#include <unistd.h>

#include <concepts>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <system_error>

inline bool is_child = false;

/// Forks. The child is killed if it hangs, and its crash is its own rather than Catch2's.
inline pid_t fork_watched() {
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child == 0) {
    is_child = true;
    std::signal(SIGABRT, SIG_DFL);
    std::signal(SIGSEGV, SIG_DFL);
    alarm(20);
  }
  return child;
}

/// Waits for `child`, and yields "exit 3" or "signal 14".
inline std::string end_of(pid_t child) {
  int status = 0;
  waitpid(child, &status, 0);
  return WIFEXITED(status) ? "exit " + std::to_string(WEXITSTATUS(status))
                           : "signal " + std::to_string(WTERMSIG(status));
}

/// Calls `main` in a child, which then calls `std::exit` with its result.
template <std::invocable Main> std::string in_child(Main main) {
  const pid_t child = fork_watched();
  if (child == 0) {
    [&]() noexcept { std::exit(main()); }(); // NOLINT(concurrency-mt-unsafe)
  }
  return end_of(child);
}

/// How many of this process's descriptors are of a kind that starts with `kind`, such as "socket".
inline std::size_t open_descriptors(const std::string& kind = "") {
  std::size_t count = 0;
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd"}) {
    std::error_code closed;
    count += std::filesystem::read_symlink(entry, closed).string().starts_with(kind) ? 1U : 0U;
  }
  return count;
}
