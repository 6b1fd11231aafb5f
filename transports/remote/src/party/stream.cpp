#include "stream.hpp"
#include "party.hpp"

#include <utility>

namespace colloquy::detail {

void stream::adopt(multiplexer& from, std::uint32_t number) {
  via = from.shared_from_this();
  id = number;
  answered = true;
  from.bind_stream(id, *this);
}

void stream::close() {
  live = false;
  if (via) {
    std::exchange(via, nullptr)->close_stream(id);
  }
}

void stream::on_connected() { owner.on_connected(*this); }
void stream::on_frame(frame_type type, bytes body) { owner.on_frame(*this, type, body); }

// `on_room` and `on_turn` may be meant for an earlier stream that had the same number.
void stream::on_room() {
  if (std::exchange(awaits_room, false)) {
    owner.pump();
  }
}

bool stream::on_turn(std::size_t size) { return awaits_turns && owner.send_fragment(*this, size); }

// A connection may be on another worker, which stops before the party's own has heard of it.
void stream::on_lost(const connection_loss& why) {
  via = nullptr;
  live = false;
  why.code == errc::stopped ? owner.on_node_stopping() : owner.on_lost(*this, why);
}

} // namespace colloquy::detail
