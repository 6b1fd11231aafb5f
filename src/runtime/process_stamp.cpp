#include "process_stamp.hpp"
#include "exiting.hpp"
#include "this_thread.hpp"

#include <colloquy/runtime/library_copy.hpp>

#include <pthread.h>
#include <unistd.h>

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace colloquy::detail {

constinit std::atomic<unsigned> forks{0};

namespace {

// NOLINTBEGIN(bugprone-unhandled-exception-at-new)
std::shared_mutex*& current_fork_lock() noexcept {
  static auto* lock = new std::shared_mutex;
  return lock;
}

void begin_child() noexcept {
  // The old lock cannot be unlocked: it knows its owner by a thread id, which has changed.
  leak_on_purpose(std::exchange(current_fork_lock(), new std::shared_mutex));
  // NOLINTEND(bugprone-unhandled-exception-at-new)
  forks.fetch_add(1, std::memory_order_relaxed);
  // If a task has forked, its worker must find that it is in a child before it runs another job.
  if (this_worker != nullptr) {
    this_worker->end_slice();
  }
}

// This runs before the program's globals are built, so that in a child the program's own fork
// handlers run after `begin_child`.
[[gnu::constructor(101)]] void register_fork_handlers() noexcept {
  pthread_atfork([] { fork_lock().lock(); }, [] { fork_lock().unlock(); }, &begin_child);
}

} // namespace

const library_copy this_library;

std::shared_mutex& fork_lock() noexcept { return *current_fork_lock(); }

process_stamp::process_stamp() noexcept
    : forks_{&forks}, forks_before_{forks.load(std::memory_order_relaxed)} {}

void process_stamp::require_own_copy(const char* what) const {
  if (forks_ != &forks) {
    throw std::logic_error{std::string{what} + from_other_copy};
  }
}

void process_stamp::require_own(const char* what) const {
  require_own_copy(what);
  if (inherited()) {
    throw std::logic_error{std::string{what} +
                           " was in use before fork(), and stays with the parent process; a child "
                           "must make its own pools and nodes"};
  }
}

void abort_in_child() noexcept {
  constexpr std::string_view line = "colloquy: a task of a pool called fork() and went on in the "
                                    "child, which must exec or exit instead\n";
  [[maybe_unused]] const auto written = write(STDERR_FILENO, line.data(), line.size());
  std::abort();
}

} // namespace colloquy::detail
