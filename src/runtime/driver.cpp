#include <colloquy/runtime/driver.hpp>

#include <stdexcept>
#include <string>

namespace colloquy::detail {
namespace {

std::string asio_release(int version) {
  return std::to_string(version / 100000) + "." + std::to_string(version / 100 % 1000) + "." +
         std::to_string(version % 100);
}

} // namespace

void driver::refuse(const asio_copy& callers) const {
  throw std::logic_error{"this worker already uses one copy of Asio (" +
                         asio_release(made_from_.version) + "), and this code has another (" +
                         asio_release(callers.version) +
                         "), as a plugin may; run its tasks on a thread_pool of their own"};
}

} // namespace colloquy::detail
