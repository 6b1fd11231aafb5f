#include "recycling.hpp"
#include "this_thread.hpp"

#include <colloquy/runtime/parameters.hpp>

#include <utility>

namespace colloquy::detail {

class inner_stakes : public recycled {
public:
  struct holder {
    const void* value;
    void (*look)(const void*, stake_visitor) noexcept;
  };

  inner_stakes() = default;
  inner_stakes(const inner_stakes&) = delete;
  inner_stakes& operator=(const inner_stakes&) = delete;
  ~inner_stakes() {
    for (stake* const held : moved_in) {
      held->release();
    }
  }

  void visit(stake_visitor each) const noexcept {
    for (const holder& parameter : holders) {
      parameter.look(parameter.value, each);
    }
    for (stake* const held : moved_in) {
      if (!held->spent.load(std::memory_order_relaxed)) {
        each(*held);
      }
    }
  }

  recycled_vector<holder> holders;
  /// Each has a reference: a class that tells others where it is may lose it before the start.
  recycled_vector<stake*> moved_in;
};

namespace {

// A visitor is a plain function, so what it works on is here.
constinit thread_local inner_stakes* gathered = nullptr;
constinit thread_local bool saw_any = false;
constinit thread_local fiber* taker = nullptr;

void gather(stake& moved) noexcept {
  if (gathered == nullptr) {
    gathered = new inner_stakes;
  }
  moved.retain();
  gathered->moved_in.push_back(&moved);
}

} // namespace

void delete_inner_stakes::operator()(inner_stakes* found) const noexcept { delete found; }

void parameters::gather_moves() noexcept { on_stake_moved = &gather; }

void parameters::keep_gathered() noexcept {
  on_stake_moved = nullptr;
  inside_.reset(std::exchange(gathered, nullptr));
}

void parameters::discard_gathered() noexcept {
  if (on_stake_moved == &gather) {
    on_stake_moved = nullptr;
    delete std::exchange(gathered, nullptr);
  }
}

void parameters::keep_if_holding(const void* value, inspector look) noexcept {
  look(value, [](stake& /*found*/) noexcept { saw_any = true; });
  if (std::exchange(saw_any, false)) {
    if (!inside_) {
      inside_.reset(new inner_stakes);
    }
    inside_->holders.push_back({value, look});
  }
}

void parameters::enter(fiber& runner) {
  for (const endpoint_parameter& each : endpoints_) {
    stake* const held = *each.held;
    if (held == nullptr) {
      continue;
    }
    if (each.by_value) {
      runner.stops.take(*held, running_fiber(), this);
    } else {
      runner.stops.borrow(*held, this);
    }
    held->keep_deadline(*runner.home);
  }
  if (inside_) [[unlikely]] {
    taker = &runner;
    inside_->visit([](stake& held) noexcept {
      taker->stops.take(held, running_fiber(), nullptr);
      held.keep_deadline(*taker->home);
    });
    inside_.reset();
  }
}

void parameters::visit(stake_visitor each) const noexcept {
  for (const endpoint_parameter& parameter : endpoints_) {
    if (parameter.by_value && *parameter.held != nullptr) {
      each(**parameter.held);
    }
  }
  if (inside_) {
    inside_->visit(each);
  }
}

void parameters::fail(fiber& runner, const std::exception_ptr& error) const noexcept {
  for (const endpoint_parameter& each : endpoints_) {
    if (stake* const held = *each.held) {
      runner.stops.told_of(*held);
      held->fail(error);
    }
  }
}

} // namespace colloquy::detail
