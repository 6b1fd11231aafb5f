#include "openssl_use.hpp"
#include "tls.hpp"

#include <pthread.h>

#include <atomic>
#include <cstdlib>

namespace colloquy::detail {
namespace {

constinit std::atomic<unsigned> openssl_users{0};
constinit std::atomic<bool> openssl_ended{false};

void end_openssl_use() noexcept {
  openssl_ended = true;
  wait_briefly([] { return openssl_users == 0; });
}

/// This raises the count and then reads the flag; `end_openssl_use` sets the flag and then reads
/// the count. So at least one of the two sees the other.
bool begin_openssl_use() noexcept {
  ++openssl_users;
  return !openssl_ended;
}

} // namespace

void openssl_use::end_at_exit() {
  [[maybe_unused]] static const bool registered =
      std::atexit(&end_openssl_use) == 0 &&
      pthread_atfork(nullptr, nullptr, [] { openssl_users = 0; }) == 0;
}

openssl_use::openssl_use() noexcept : allowed_{begin_openssl_use()} {}
openssl_use::~openssl_use() { --openssl_users; }

void openssl_use::require() const {
  if (!allowed_) {
    throw tls_failure{"this process is exiting"};
  }
}

} // namespace colloquy::detail
