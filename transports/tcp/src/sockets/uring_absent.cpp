// Takes the place of uring_backend.cpp in a build without io_uring.

#include "backend.hpp"

#include <cerrno>
#include <system_error>

namespace colloquy::detail {

int probe_uring() noexcept { return ENOPKG; }

std::shared_ptr<io_backend> make_uring_backend(worker& /*home*/) {
  throw std::system_error{ENOPKG, std::system_category(), "this build has no io_uring"};
}

} // namespace colloquy::detail
