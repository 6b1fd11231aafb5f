#include "descriptor.hpp"

#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace colloquy::detail {

descriptor& descriptor::operator=(descriptor&& other) noexcept {
  close();
  number_ = std::exchange(other.number_, -1);
  return *this;
}

descriptor descriptor::open(const std::function<int()>& create) {
  descriptor made;
  made.number_ = create();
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
    ::close(std::exchange(number_, -1));
  }
}

} // namespace colloquy::detail
