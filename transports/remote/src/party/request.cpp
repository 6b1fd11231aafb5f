#include "request.hpp"

#include <node/node_core.hpp>

namespace colloquy::detail {

void hold_roles(session& joined, const casting& cast) noexcept {
  for (const std::size_t role : cast.roles) {
    hold_here(joined.port_of(role));
  }
}

void drop_roles(session& unclaimed, const casting& cast, const session_error* why) noexcept {
  if (why != nullptr) {
    unclaimed.port_of(cast.roles.front()).kill(*why);
  }
  for (const std::size_t role : cast.roles) {
    unclaimed.port_of(role).drop(none);
  }
}

request::~request() {
  if (joined_ != nullptr) {
    drop_roles(*joined_, cast_, withdrawal());
  }
}

placement request::place(node_core& from) { return placement{asker_ != &from.home()}; }

void request::succeed(session& joined, party& /*by*/) {
  joined_ = &joined;
  settle();
}

void request::fail(std::exception_ptr error) {
  error_ = std::move(error);
  settle();
}

void request::settle() noexcept {
  settled_.store(true);
  changed.notify();
}

session* request::take() {
  if (error_) {
    std::rethrow_exception(std::exchange(error_, nullptr));
  }
  hold_roles(*joined_, cast_);
  return std::exchange(joined_, nullptr);
}

} // namespace colloquy::detail
