// How a session goes from one worker to several, and its steps between them.
//
// The first worker to ask `admits` becomes the home. Any other is refused: its role parks for
// `waits::admission` and calls `ask_to_share`, which posts a job to the home. That job runs between
// the home's steps, makes the session shared for good, and wakes the parked roles. The same job
// settles a kill that came from another thread. After `expect_spread`, a session that has no home
// yet is shared from the start, and never has one.

#include "causes.hpp"
#include "extras.hpp"

#include <colloquy/session/session.hpp>
#include <runtime/post.hpp>
#include <runtime/process_stamp.hpp>

namespace colloquy::detail {

bool session::admits(worker& here) noexcept {
  if (made_by_ != &this_library || forks.load(std::memory_order_relaxed) != 0) [[unlikely]] {
    kill_if_foreign();
  }
  if (shared_.load()) {
    return true;
  }
  worker* home = home_.load();
  if (home == nullptr && home_.compare_exchange_strong(home, &here)) {
    here.retain();
    worker* unkilled = no_home();
    solo_.compare_exchange_strong(unkilled, &here);
    return true;
  }
  if (home == no_home()) {
    solo_.store(nullptr);
    return true;
  }
  return home == &here;
}

// A session of another copy of the library, or of a parent process, would wait for ever.
[[gnu::noinline]] void session::kill_if_foreign() noexcept {
  const worker* const home = home_.load();
  if (made_by_ != &this_library) {
    kill(causes::foreign(kind_.name));
  } else if (home != nullptr && home != no_home() && home->stayed_with_parent()) {
    kill(causes::inherited(kind_.name));
  }
}

void session::expect_spread() noexcept {
  worker* home = nullptr;
  if (home_.compare_exchange_strong(home, no_home())) {
    solo_.store(nullptr);
    shared_.store(true);
  }
}

void session::ask_to_share() noexcept {
  share_asked_.store(true);
  notify_home();
}

void session::notify_home() noexcept {
  if (home_notified_.exchange(true)) {
    return;
  }
  retain();
  // A home that has shut down takes no more steps, so anybody may act for it.
  if (!post(*home_.load(), [this] { on_home_notified(); })) {
    on_home_notified();
  }
}

void session::on_home_notified() noexcept {
  home_notified_.store(false);
  if (share_asked_.load()) {
    solo_.store(nullptr);
    shared_.store(true);
    wake_admissions();
  }
  if (cause() != nullptr) {
    settle_here();
  }
  release();
}

void session::wake_admissions() noexcept {
  for (port& each : ports()) {
    if (const wait_code code = each.waiting.load(); (code & waits::admission) != 0) {
      each.wake(code);
    }
  }
}

void session::signal_shared(slot& changed, std::uint32_t tag, port& peer, wait_code code) noexcept {
  if (observed_) [[unlikely]] {
    ensure_extras().seen_by->signalled(changed, tag, peer.number(), code);
  }
  changed.tag.store(tag);
  if (const wait_code waiting = peer.waiting.load();
      waiting == code || waiting == waits::anything) {
    peer.wake(waiting);
  }
  // A kill may have swept this slot just before it was filled.
  if (tag != slot::empty && cause() != nullptr) [[unlikely]] {
    sweep(changed);
  }
}

} // namespace colloquy::detail
