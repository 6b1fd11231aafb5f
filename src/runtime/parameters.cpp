#include <colloquy/runtime/parameters.hpp>

#include <unordered_set>
#include <utility>

namespace colloquy::detail {
namespace {

constinit thread_local std::vector<stake*>* gathered = nullptr;

} // namespace

void parameters::gather(stake& inside) noexcept {
  if (gathered == nullptr) {
    gathered = new std::vector<stake*>;
  }
  gathered->push_back(&inside);
}

void parameters::keep_gathered() noexcept {
  on_stake_moved = nullptr;
  inside_.reset(std::exchange(gathered, nullptr));
  // Both ways of finding an endpoint may have found it, and each wrapping task would double that.
  if (inside_ && inside_->size() > 1) {
    std::unordered_set<const stake*> seen;
    std::erase_if(*inside_, [&](const stake* each) { return !seen.insert(each).second; });
  }
}

void parameters::discard_gathered() noexcept {
  if (on_stake_moved == &gather) {
    on_stake_moved = nullptr;
    delete std::exchange(gathered, nullptr);
  }
}

void parameters::enter(fiber& runner) const {
  for (const endpoint_parameter& each : endpoints_) {
    if (*each.held == nullptr) {
      continue;
    }
    if (each.by_value) {
      runner.stops.take(**each.held, this);
    } else {
      runner.stops.borrow(**each.held, this);
    }
  }
  if (inside_) {
    for (stake* const each : *inside_) {
      runner.stops.take(*each, nullptr);
    }
  }
}

void parameters::visit(stake_visitor each) const noexcept {
  for (const endpoint_parameter& parameter : endpoints_) {
    if (parameter.by_value && *parameter.held != nullptr) {
      each(**parameter.held);
    }
  }
  if (inside_) {
    for (stake* const held : *inside_) {
      each(*held);
    }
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
