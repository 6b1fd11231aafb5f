#include "admission.hpp"

#include <connection/connection.hpp>

namespace colloquy::detail {

bool admission::make_room() {
  // The oldest goes, so that silent callers cannot lock the others out.
  if (!ungreeted_.empty() &&
      (ungreeted_.size() >= limits_.pending_handshakes || accepted_ >= limits_.connections)) {
    ungreeted_.begin()->second->abort(
        {errc::limit_exceeded, "too many connections are waiting for their handshake"});
  }
  return accepted_ < limits_.connections;
}

void admission::on_accepted(connection& added) {
  ++accepted_;
  ungreeted_.emplace(added.serial(), &added);
}

void admission::on_handshake_over(const connection& accepted) {
  ungreeted_.erase(accepted.serial());
}

} // namespace colloquy::detail
