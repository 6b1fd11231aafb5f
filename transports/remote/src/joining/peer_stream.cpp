// What a joining party does when a dialler has news for one of its streams.

#include "joining.hpp"

#include <memory>

namespace colloquy::detail {

bool joining::peer_stream::on_turn_to_call(bool promised) {
  if (kind == relation::child) {
    return joiner.call_child(*this, promised);
  }
  progress = stage::reached;
  joiner.review_soon();
  return false;
}

void joining::peer_stream::on_blocked() {
  blocked = true;
  if (joiner.plan_->parties.size() > 2) {
    joiner.review_soon();
  }
}

// The far end of a link may have died before it knew of the link. The true cause of its end comes
// through the tree.
void joining::peer_stream::on_peer_leaving() {
  joiner.reset_call(*this);
  if (kind == relation::child) {
    on_blocked();
  } else if (joiner.survivor_) {
    joiner.review_soon(); // A message that is due may now be known to be lost.
  }
}

void joining::peer_stream::on_called_back() {
  via->send(frame_type::withdraw, id);
  joiner.reset_call(*this);
}

void joining::peer_stream::on_dial_failure(const dial_failure& why) {
  failure = std::make_unique<dial_failure>(why);
  joiner.review_soon();
}

std::string joining::peer_stream::could_not_join(const std::string& why) const {
  return "at " + through()->where.label() + " could not join: " + why;
}

} // namespace colloquy::detail
