#include "origin.hpp"
#include "this_thread.hpp"

#include <colloquy/runtime/library_copy.hpp>

#include <pthread.h>
#include <unistd.h>

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <string_view>

namespace colloquy::detail {
namespace {

constinit std::atomic<unsigned> forks{0};

void count_fork() noexcept {
  forks.fetch_add(1, std::memory_order_relaxed);
  // So that the worker sees where it is before it runs another job.
  if (this_worker != nullptr) {
    this_worker->end_slice();
  }
}

[[maybe_unused]] const int counting_forks = pthread_atfork(nullptr, nullptr, &count_fork);

} // namespace

const library_copy this_library;

origin::origin() noexcept : forks_{&forks}, forks_before_{forks.load(std::memory_order_relaxed)} {}

void origin::require_own_copy(const char* what) const {
  if (forks_ != &forks) {
    throw std::logic_error{std::string{what} + from_other_copy};
  }
}

void origin::require_own(const char* what) const {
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
