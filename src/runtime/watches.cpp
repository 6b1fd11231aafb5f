#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/holdings.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/watches.hpp>

#include <utility>

namespace colloquy::detail {

struct watches::entry final : kill_listener, recycled {
  enum class state : unsigned char { untold, told, no_news };

  entry(port_base& target, std::uint32_t handovers_now, const void* task_frame,
        entry* below) noexcept
      : next{below}, watched{&target}, frame{task_frame}, handovers{handovers_now} {
    watched->retain();
  }
  entry(const entry&) = delete;
  entry& operator=(const entry&) = delete;
  ~entry() {
    if (owner != nullptr) {
      watched->unlisten(*this);
    }
    watched->release();
  }

  void on_kill() noexcept override {
    alerted->store(true);
    owner->recheck();
  }

  [[nodiscard]] bool given_away() const noexcept { return handovers != watched->handovers(); }
  [[nodiscard]] bool died_of(std::uint64_t serial) const noexcept {
    const session_error* const cause = watched->cause();
    return cause != nullptr && cause->colloquy_serial() == serial;
  }
  [[nodiscard]] bool counts() const noexcept {
    return status.load() == state::untold && !given_away();
  }

  entry* next;
  port_base* watched;
  const void* frame;             ///< Of the task whose parameter it is; null if it is inherited.
  entry* parent_entry = nullptr; ///< Null unless it is inherited.
  fiber* owner = nullptr;        ///< These two are set once it listens.
  std::atomic<bool>* alerted = nullptr;
  std::uint32_t handovers;
  bool borrowed = false;
  std::atomic<state> status{state::untold}; ///< A child on another worker may set it.
};

void watches::add_borrowed(port_base& watched, const void* frame) {
  top_ = new entry{watched, watched.handovers(), frame, top_};
  top_->borrowed = true;
}

void watches::add_flagged(holdings& flagged) {
  for (entry** place = &top_; held_entry* const parameter = flagged.parameter();
       flagged.unflag(*parameter)) {
    *place = new entry{*parameter->held, parameter->handovers, parameter->frame, *place};
    place = &(*place)->next;
  }
}

void watches::inherit(watches& parent) {
  for (entry* each = parent.top_; each != nullptr; each = each->next) {
    if (each->counts()) {
      top_ = new entry{*each->watched, each->handovers, nullptr, top_};
      top_->parent_entry = each;
    }
  }
}

// The entry's reference and its listening are the session's, so they stay as they are.
void watches::pass(const port_base& from, port_base& to) noexcept {
  for (entry* each = top_; each != nullptr; each = each->next) {
    if (each->watched == &from && !each->given_away()) {
      each->watched = &to;
      each->handovers = to.handovers();
    }
  }
}

void watches::leave(const void* frame) noexcept {
  while (top_ != nullptr && top_->frame == frame) {
    delete std::exchange(top_, top_->next);
  }
}

bool watches::has_parameter(const port_base& watched) const noexcept {
  for (const entry* each = top_; each != nullptr && each->frame != nullptr; each = each->next) {
    if (each->watched == &watched) {
      return !each->given_away();
    }
  }
  return false;
}

void watches::kill_unheld_parameters(const session_error& cause) const noexcept {
  for (const entry* each = top_; each != nullptr && each->frame != nullptr; each = each->next) {
    if (each->counts() && each->watched->holder() == nullptr) {
      each->watched->kill(cause);
    }
  }
}

void watches::kill_borrowed(const session_error& cause) const noexcept {
  for (const entry* each = top_; each != nullptr; each = each->next) {
    if (each->borrowed && each->counts()) {
      each->watched->kill(cause);
    }
  }
}

void watches::expect_spread() const noexcept {
  for (const entry* each = top_; each != nullptr; each = each->next) {
    if (each->frame != nullptr) {
      each->watched->expect_spread();
    }
  }
}

const session_error* watches::untold_kill(fiber& owner) {
  // Listen before looking, or a kill between the two would interrupt nobody.
  for (entry* each = top_; each != nullptr && each->owner == nullptr; each = each->next) {
    owner.expect_other_threads();
    each->owner = &owner;
    each->alerted = &alerted_;
    each->watched->listen(*each);
    if (each->watched->cause() != nullptr) {
      alerted_.store(true);
    }
  }
  if (!alerted_.load()) {
    return nullptr;
  }
  alerted_.store(false);
  const session_error* earliest = nullptr;
  for (const entry* each = top_; each != nullptr; each = each->next) {
    const session_error* const cause = each->counts() ? each->watched->cause() : nullptr;
    if (cause != nullptr &&
        (earliest == nullptr || cause->colloquy_serial() < earliest->colloquy_serial())) {
      earliest = cause;
    }
  }
  if (earliest != nullptr) {
    alerted_.store(true);
  }
  return earliest;
}

void watches::told_of(const session_error& cause) noexcept {
  for (entry* each = top_; each != nullptr; each = each->next) {
    if (each->died_of(cause.colloquy_serial())) {
      each->status.store(entry::state::told);
    }
  }
}

void watches::disregard(const session_error& cause) noexcept {
  for (entry* each = top_; each != nullptr; each = each->next) {
    if (each->counts() && each->died_of(cause.colloquy_serial())) {
      each->status.store(entry::state::no_news);
    }
  }
}

void watches::told_of(const port_base& watched) noexcept {
  for (entry* each = top_; each != nullptr; each = each->next) {
    if (each->watched == &watched) {
      each->status.store(entry::state::told);
    }
  }
}

void watches::tell_parent(std::uint64_t let_out) const noexcept {
  for (const entry* each = top_; each != nullptr; each = each->next) {
    if (each->status.load() == entry::state::told && !each->died_of(let_out)) {
      each->parent_entry->status.store(entry::state::told);
    }
  }
}

std::size_t watches::untold() const noexcept {
  std::size_t count = 0;
  for (const entry* each = top_; each != nullptr; each = each->next) {
    count += each->status.load() == entry::state::untold ? 1U : 0U;
  }
  return count;
}

} // namespace colloquy::detail
