#include "roster.hpp"
#include "party.hpp"

namespace colloquy::detail {

// A call that may end the party is made through a `shared_ptr` to it.

void stream::on_connected() { owner.shared_from_this()->join().ask(*this); }
void stream::on_frame(frame_type type, bytes body) { owner.on_frame(*this, type, body); }

void stream::on_room() {
  awaits_room = false;
  owner.shared_from_this()->pump();
}

void stream::on_lost(const loss& why) {
  const std::shared_ptr<party> self = owner.shared_from_this();
  via = nullptr;
  if (!answered) {
    self->join().on_unreachable(*this, why);
  } else {
    self->blame(why.code, roles.front(), "was disconnected: " + why.reason);
  }
}

} // namespace colloquy::detail
