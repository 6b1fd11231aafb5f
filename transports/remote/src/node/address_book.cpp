#include "address_book.hpp"
#include "addresses.hpp"
#include "node_core.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

/// Between two look-ups of a name, and two rounds of dialling.
constexpr duration least_interval = std::chrono::milliseconds{200};

} // namespace

address_book::address_book(node_core& core, std::string setting)
    : core_{core}, setting_{std::move(setting)}, turn_{core.group().id() % 1024} {
  for (const std::string& address : addresses_in(setting_)) {
    entry& added = entries_.emplace_back(core.home(), address,
                                         core.running() && core.world().has_name(address));
    has_names_ = has_names_ || added.is_name;
    if (!added.is_name) {
      added.found = {address};
      added.answered = true;
    }
  }
  gather();
}

void address_book::gather() {
  known_.clear();
  for (const entry& each : entries_) {
    for (const std::string& address : each.found) {
      if (std::ranges::find(known_, address, &destination::address) == known_.end()) {
        known_.push_back({address, each.address});
      }
    }
  }
  std::ranges::sort(known_);
  const auto in_ipv6 = std::ranges::count_if(
      known_, [](const destination& each) { return each.address.starts_with('['); });
  has_replicas_ = entries_.size() > 1 || in_ipv6 > 1 || std::ssize(known_) - in_ipv6 > 1;
}

void address_book::look_up_stale() {
  for (entry& each : entries_) {
    if (each.is_name && (!each.answered || core_.home().now() - each.answered_at >=
                                               core_.settings().look_up_interval)) {
      look_up(each, {});
    }
  }
}

void address_book::refresh() {
  for (entry& each : entries_) {
    if (each.is_name) {
      look_up(each, each.answered ? least_interval : duration{});
    }
  }
}

void address_book::look_up(entry& name, duration delay_since_answer) {
  if (!core_.running() || std::exchange(name.due, true)) {
    return;
  }
  const auto ask = [this, &name] {
    name.pending_look_up = core_.world().look_up(
        name.address, [this, &name](look_up_result result) { on_answer(name, std::move(result)); });
  };
  const duration left = name.answered_at + delay_since_answer - core_.home().now();
  left > duration::zero() ? name.delay.set(left, ask) : ask();
}

void address_book::on_answer(entry& name, look_up_result result) {
  name.due = false;
  name.answered = true;
  name.answered_at = core_.home().now();
  if (!result.addresses.empty()) {
    name.found = std::move(result.addresses);
  } else if (!name.found.empty() && name.failure.empty()) {
    core_.log("cannot look up " + name.address +
              " again, so its last addresses stay in use: " + result.failure);
  }
  name.failure = std::move(result.failure);
  gather();
  // One reader may destroy another, so the list is not simply walked.
  linked_list<reader> untold;
  while (reader* const each = readers_.pop_front()) {
    untold.push_back(*each);
  }
  while (reader* const each = untold.pop_front()) {
    readers_.push_back(*each);
    each->on_looked_up();
  }
}

bool address_book::awaits_first_answer() const noexcept {
  return !std::ranges::all_of(entries_, &entry::answered);
}

bool address_book::busy() const noexcept { return std::ranges::any_of(entries_, &entry::due); }

std::vector<std::string> address_book::troubles() const {
  std::vector<std::string> all;
  for (const entry& each : entries_) {
    if (each.found.empty()) {
      all.push_back(
          each.address +
          (each.answered
               ? ": cannot resolve its name: " + each.failure
               : ": this node's name server has not answered, so it has not been dialled"));
    }
  }
  return all;
}

std::vector<std::shared_ptr<connection>> address_book::connections() {
  const bool dials = core_.home().now() >= next_dialling_;
  if (dials) {
    next_dialling_ = core_.home().now() + least_interval;
  }
  std::vector<std::shared_ptr<connection>> all;
  all.reserve(known_.size());
  for (const destination& each : known_) {
    all.push_back(dials ? core_.connections().to(each) : core_.connections().find(each));
  }
  return all;
}

std::shared_ptr<connection> address_book::next_connection(std::size_t& turn) {
  const std::vector<std::shared_ptr<connection>> all = connections();
  for (std::size_t left = all.size(); left > 0; --left) {
    if (const std::shared_ptr<connection>& each = all[++turn % all.size()];
        each && each->greeted()) {
      return each;
    }
  }
  return core_.connections().to(known_[++turn % known_.size()]);
}

void address_book::close() noexcept {
  for (entry& each : entries_) {
    each.delay.cancel();
    each.pending_look_up.reset();
  }
}

std::shared_ptr<address_book> address_books::of(const std::string& setting) {
  constexpr std::size_t most_unused = 1024; // The code may name any number of addresses.
  if (const auto found = by_setting_.find(setting); found != by_setting_.end()) {
    return found->second;
  }
  if (by_setting_.size() % most_unused == 0) {
    std::erase_if(by_setting_, [](const auto& each) { return each.second.use_count() == 1; });
  }
  return by_setting_[setting] = std::make_shared<address_book>(core_, setting);
}

void address_books::close() noexcept {
  for (const auto& [setting, book] : std::exchange(by_setting_, {})) {
    book->close();
  }
}

} // namespace colloquy::detail
