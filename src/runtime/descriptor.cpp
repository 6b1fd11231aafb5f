// Every open descriptor is listed, under the fork lock, and a handler of `fork` closes them all in
// the child.

#include "descriptor.hpp"

#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <mutex>
#include <set>
#include <system_error>

namespace colloquy::detail {
namespace {

/// Guarded by `fork_lock`. Never destroyed, because globals may own descriptors.
std::set<int>& open_numbers() {
  static auto& numbers = *new std::set<int>;
  return numbers;
}

void close_in_child() noexcept {
  for (const int each : std::exchange(open_numbers(), {})) {
    ::close(each);
  }
}

[[gnu::constructor(101)]] void close_in_children() noexcept {
  pthread_atfork(nullptr, nullptr, &close_in_child);
}

} // namespace

descriptor& descriptor::operator=(descriptor&& other) noexcept {
  close();
  made_in_ = other.made_in_;
  number_ = std::exchange(other.number_, -1);
  return *this;
}

descriptor descriptor::open(const std::function<int()>& create) {
  descriptor made;
  const std::scoped_lock no_fork{fork_lock()};
  made.number_ = create();
  if (made.is_open()) {
    open_numbers().insert(made.number_);
  }
  return made;
}

descriptor descriptor::require(const char* what, const std::function<int()>& create) {
  descriptor made = open(create);
  if (!made.is_open()) {
    throw std::system_error{errno, std::system_category(), what};
  }
  return made;
}

void descriptor::close() noexcept {
  if (is_open()) {
    const std::scoped_lock no_fork{fork_lock()};
    open_numbers().erase(number_);
    ::close(std::exchange(number_, -1));
  }
}

} // namespace colloquy::detail
