#include "roster.hpp"
#include "party.hpp"

namespace colloquy::detail {

void stream::on_connected() { owner.join().ask(*this); }
void stream::on_frame(frame_type type, bytes body) { owner.on_frame(*this, type, body); }

void stream::on_room() {
  awaits_room = false;
  owner.pump();
}

void stream::on_lost(const loss& why) {
  via = nullptr;
  if (!answered) {
    owner.join().on_unreachable(*this, why);
  } else {
    owner.blame(why.code, roles.front(), "was disconnected: " + why.reason);
  }
}

} // namespace colloquy::detail
