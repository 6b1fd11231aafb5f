#include "room.hpp"

#include <utility>

namespace chat {

room::member::member(room& in, std::string name) : room_{in}, name_{std::move(name)} {
  const std::scoped_lock lock{room_.guard_};
  others_ = room_.members_.size();
  if (room_.closed_) {
    inbox_.close();
  } else {
    room_.members_.insert(this);
  }
}

void room::member::say(std::string text) {
  const auto line = std::make_shared<const Heard>(Heard{name_, std::move(text)});
  // One lock for all the mailboxes, so that everybody hears the lines in the same order.
  const std::scoped_lock lock{room_.guard_};
  for (member* const other : room_.members_) {
    if (other == this) {
      continue;
    }
    const delivery next{other->delivered_++, line};
    // A member's inbox is open for as long as it is listed, so this fails only for lack of room.
    while (!other->inbox_.try_push(next)) {
      (void)other->inbox_.try_pop();
    }
  }
}

void room::member::leave() {
  const std::scoped_lock lock{room_.guard_};
  room_.members_.erase(this);
  inbox_.close();
}

void room::close() {
  const std::scoped_lock lock{guard_};
  closed_ = true;
  for (member* const each : std::exchange(members_, {})) {
    each->inbox_.close();
  }
}

} // namespace chat
