#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/holdings.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/watches.hpp>

#include <utility>

namespace colloquy::detail {

struct watches::entry final : kill_listener, recycled {
  enum class state : unsigned char { untold, told, no_news };

  entry(port_base& watched, std::uint32_t handovers_now, const void* taker, entry* below) noexcept
      : next{below}, held{&watched}, frame{taker}, handovers{handovers_now} {
    held->retain();
  }
  entry(const entry&) = delete;
  entry& operator=(const entry&) = delete;
  ~entry() {
    if (owner != nullptr) {
      held->unlisten(*this);
    }
    held->release();
  }

  void on_kill() noexcept override {
    alerted->store(true);
    owner->recheck();
  }

  [[nodiscard]] bool given_away() const noexcept { return handovers != held->handovers(); }
  [[nodiscard]] bool died_of(std::uint64_t serial) const noexcept {
    const session_error* const cause = held->cause();
    return cause != nullptr && cause->colloquy_serial() == serial;
  }
  [[nodiscard]] bool counts() const noexcept {
    return status.load() == state::untold && !given_away();
  }

  entry* next;
  port_base* held;
  const void* frame;       ///< Null if it is inherited.
  entry* origin = nullptr; ///< The parent's, if it is inherited.
  fiber* owner = nullptr;  ///< These two are set once it listens.
  std::atomic<bool>* alerted = nullptr;
  std::uint32_t handovers;
  bool borrowed = false;
  std::atomic<state> status{state::untold}; ///< A child on another worker may set it.
};

void watches::add_borrowed(port_base& held, const void* frame) {
  top_ = new entry{held, held.handovers(), frame, top_};
  top_->borrowed = true;
}

void watches::add_marked(holdings& held) {
  for (entry** place = &top_; held_entry* const parameter = held.parameter();
       held.unmark(*parameter)) {
    *place = new entry{*parameter->held, parameter->handovers, parameter->frame, *place};
    place = &(*place)->next;
  }
}

void watches::inherit(watches& parent) {
  for (entry* each = parent.top_; each != nullptr; each = each->next) {
    if (each->counts()) {
      top_ = new entry{*each->held, each->handovers, nullptr, top_};
      top_->origin = each;
    }
  }
}

// The entry's reference and its listening are the session's, so they stay as they are.
void watches::pass(const port_base& from, port_base& to) noexcept {
  for (entry* each = top_; each != nullptr; each = each->next) {
    if (each->held == &from && !each->given_away()) {
      each->held = &to;
      each->handovers = to.handovers();
    }
  }
}

void watches::leave(const void* frame) noexcept {
  while (top_ != nullptr && top_->frame == frame) {
    delete std::exchange(top_, top_->next);
  }
}

bool watches::has_parameter(const port_base& held) const noexcept {
  for (const entry* each = top_; each != nullptr && each->frame != nullptr; each = each->next) {
    if (each->held == &held) {
      return !each->given_away();
    }
  }
  return false;
}

void watches::kill_unheld_parameters(const session_error& cause) const noexcept {
  for (const entry* each = top_; each != nullptr && each->frame != nullptr; each = each->next) {
    if (each->counts() && each->held->holder() == nullptr) {
      each->held->kill(cause);
    }
  }
}

void watches::kill_borrowed(const session_error& cause) const noexcept {
  for (const entry* each = top_; each != nullptr; each = each->next) {
    if (each->borrowed && each->counts()) {
      each->held->kill(cause);
    }
  }
}

void watches::expect_spread() const noexcept {
  for (const entry* each = top_; each != nullptr; each = each->next) {
    if (each->frame != nullptr) {
      each->held->expect_spread();
    }
  }
}

const session_error* watches::untold_kill(fiber& owner) {
  // Listen before looking, or a kill between the two would interrupt nobody.
  for (entry* each = top_; each != nullptr && each->owner == nullptr; each = each->next) {
    owner.expect_other_threads();
    each->owner = &owner;
    each->alerted = &alerted_;
    each->held->listen(*each);
    if (each->held->cause() != nullptr) {
      alerted_.store(true);
    }
  }
  if (!alerted_.load()) {
    return nullptr;
  }
  alerted_.store(false);
  const session_error* earliest = nullptr;
  for (const entry* each = top_; each != nullptr; each = each->next) {
    const session_error* const cause = each->counts() ? each->held->cause() : nullptr;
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

void watches::told_of(const port_base& held) noexcept {
  for (entry* each = top_; each != nullptr; each = each->next) {
    if (each->held == &held) {
      each->status.store(entry::state::told);
    }
  }
}

void watches::tell_parent(std::uint64_t let_out) const noexcept {
  for (const entry* each = top_; each != nullptr; each = each->next) {
    if (each->status.load() == entry::state::told && !each->died_of(let_out)) {
      each->origin->status.store(entry::state::told);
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
