#include "recycling.hpp"
#include "this_thread.hpp"

#include <colloquy/runtime/parameters.hpp>

#include <utility>

namespace colloquy::detail {

/// The endpoints inside a coroutine's parameters, found in the two ways that handover.hpp
/// describes.
class inner_ports : public recycled {
public:
  /// A parameter with visible endpoints, and the function that visits them.
  struct container {
    const void* value;
    void (*look)(const void*, port_visitor) noexcept;
  };

  inner_ports() = default;
  inner_ports(const inner_ports&) = delete;
  inner_ports& operator=(const inner_ports&) = delete;
  ~inner_ports() {
    for (port_base* const held : moved_in) {
      held->release();
    }
  }

  void visit(port_visitor each) const noexcept {
    for (const container& parameter : containers) {
      parameter.look(parameter.value, each);
    }
    for (port_base* const held : moved_in) {
      if (!held->spent.load(std::memory_order_relaxed)) {
        each(*held);
      }
    }
  }

  recycled_vector<container> containers;
  /// Those that were seen as an opaque parameter was moved. Each has a reference, because the
  /// parameter may have published its address, and so lose its endpoint before the coroutine
  /// starts.
  recycled_vector<port_base*> moved_in;
};

namespace {

// A `port_visitor` is a plain function, so the state of the visitors below is thread-local.
constinit thread_local inner_ports* gathered = nullptr;
constinit thread_local bool saw_any = false;
constinit thread_local fiber* adopter = nullptr;

void gather(port_base& moved) noexcept {
  if (gathered == nullptr) {
    gathered = new inner_ports;
  }
  moved.retain();
  gathered->moved_in.push_back(&moved);
}

[[gnu::noinline]] void adopt_in_any_case(port_base& held, fiber& runner, const void* frame) {
  runner.stops.adopt(held, running_fiber(), frame);
  held.keep_deadline(*runner.home);
}

} // namespace

void delete_inner_ports::operator()(inner_ports* found) const noexcept { delete found; }

void parameters::gather_moves() noexcept { on_port_moved = &gather; }

void further_parameters::keep_gathered() noexcept {
  on_port_moved = nullptr;
  inside_.reset(std::exchange(gathered, nullptr));
}

void parameters::discard_gathered() noexcept {
  if (on_port_moved == &gather) {
    on_port_moved = nullptr;
    delete std::exchange(gathered, nullptr);
  }
}

void further_parameters::keep_if_has_ports(const void* value, inspector look) noexcept {
  look(value, [](port_base& /*found*/) noexcept { saw_any = true; });
  if (std::exchange(saw_any, false)) {
    if (!inside_) {
      inside_.reset(new inner_ports);
    }
    inside_->containers.push_back({value, look});
  }
}

/// Calls `visit` with each parameter that is an endpoint and is not spent, and with whether it is
/// by value.
template <std::invocable<port_base&, bool> Visitor>
void parameters::each_endpoint(Visitor visit) const {
  if (only_ != nullptr && *only_ != nullptr) {
    visit(**only_, true);
  } else if (further_ != nullptr) {
    for (const endpoint_parameter& each : further_->endpoints_) {
      if (*each.held != nullptr) {
        visit(**each.held, each.by_value);
      }
    }
  }
}

void parameters::adopt(port_base& held, fiber& runner) const {
  if (held.has_deadline || !runner.stops.adopt_quickly(held, running_fiber(), this)) [[unlikely]] {
    adopt_in_any_case(held, runner, this);
  }
}

void parameters::enter_further(fiber& runner) const {
  each_endpoint([&](port_base& held, bool by_value) {
    if (by_value) {
      adopt(held, runner);
    } else {
      runner.stops.borrow(held, this);
      held.keep_deadline(*runner.home);
    }
  });
  if (further_->inside_) {
    adopter = &runner;
    further_->inside_->visit(
        [](port_base& held) noexcept { adopt_in_any_case(held, *adopter, nullptr); });
    further_->inside_.reset();
  }
}

void parameters::visit(port_visitor each) const noexcept {
  each_endpoint([&](port_base& held, bool by_value) {
    if (by_value) {
      each(held);
    }
  });
  if (further_ != nullptr && further_->inside_) {
    further_->inside_->visit(each);
  }
}

bool parameters::borrows(const port_base& lent) const noexcept {
  bool found = false;
  each_endpoint(
      [&](port_base& each, bool by_value) { found = found || (!by_value && &each == &lent); });
  return found;
}

void parameters::fail(fiber& runner, const std::exception_ptr& error) const noexcept {
  each_endpoint([&](port_base& held, bool /*by_value*/) {
    runner.stops.told_of(held);
    held.fail(error);
  });
}

} // namespace colloquy::detail
