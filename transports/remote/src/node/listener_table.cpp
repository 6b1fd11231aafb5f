#include "listener_table.hpp"
#include "addresses.hpp"
#include "node_core.hpp"

#include <connection/completion.hpp>
#include <session/causes.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

/// Passes on what one listener reports, for as long as the table wants it.
class listener_table::receiver final : public stream_receiver {
public:
  receiver(listener_table& of, std::string setting, std::string address)
      : stream_receiver{of.core_.home()}, table{&of}, setting_{std::move(setting)},
        address_{std::move(address)} {}

  void on_arrival(std::unique_ptr<tcp::byte_stream> accepted, std::string peer) override {
    if (table != nullptr) {
      table->core_.group().admit(std::move(accepted), {std::move(peer), setting_, address_});
    }
  }

  void on_ready(std::string address) override {
    if (table != nullptr) {
      table->on_ready(setting_, std::move(address));
    }
  }

  void on_failed(std::string reason, bool in_use) override {
    if (table != nullptr) {
      table->on_failed(setting_, "at " + address_ + ": " + reason, in_use);
    }
  }

  listener_table* table; ///< Null once the node no longer listens here.

private:
  std::string setting_;
  std::string address_;
};

void listener_table::open(const std::string& setting, report told) {
  const auto [place, added] = entries_.try_emplace(setting);
  entry& own = place->second;
  if (told && !own.bound.empty()) {
    told(own.bound, nullptr);
  } else if (told) {
    own.waiting.push_back(std::move(told));
  }
  if (added) {
    own.choices = addresses_in(setting);
    own.since = core_.home().now();
    own.back_off = std::make_unique<callback_timer>(core_.home());
    try_next(setting);
  }
}

void listener_table::try_next(const std::string& setting) {
  entry& own = entries_.at(setting);
  const std::string& address = own.choices[own.tried++];
  own.reported_to = std::make_shared<receiver>(*this, setting, address);
  const tcp::reception arrivals{own.reported_to};
  try {
    own.listening = core_.world().listen_and_report(address, arrivals);
  } catch (...) {
    arrivals.fail(text_of(std::current_exception()));
  }
}

void listener_table::close(const std::string& setting, const std::exception_ptr& why) noexcept {
  const entry closed = std::move(entries_.extract(setting).mapped());
  closed.reported_to->table = nullptr;
  for (const report& told : closed.waiting) {
    told("", why);
  }
}

void listener_table::close_all() noexcept {
  while (!entries_.empty()) {
    close(entries_.begin()->first, no_more_sessions());
  }
}

void listener_table::on_ready(const std::string& setting, std::string bound) {
  entry& own = entries_.at(setting);
  own.bound = std::move(bound);
  if (!std::exchange(own.logged, {}).empty()) {
    core_.log("now listens at " + own.bound);
  }
  for (const report& told : std::exchange(own.waiting, {})) {
    told(own.bound, nullptr);
  }
}

void listener_table::on_failed(const std::string& setting, const std::string& reason, bool in_use) {
  constexpr duration usual_wait = std::chrono::milliseconds{100};
  entry& own = entries_.at(setting);
  own.failures += (own.failures.empty() ? "cannot listen " : "; nor ") + reason;
  own.in_use = own.in_use || in_use;
  own.reported_to->table = nullptr;
  own.listening.reset();
  if (own.bound.empty() && own.tried < own.choices.size()) {
    try_next(setting);
    return;
  }
  const duration waited = core_.home().now() - own.since;
  const bool again =
      own.bound.empty() && own.in_use && waited < longest_listen_after_drain + usual_wait;
  // The failure is logged too, because whoever awaits several `serve`s sees the exception only when
  // all have ended.
  if ((!again || waited >= usual_wait) && std::exchange(own.logged, own.failures) != own.failures) {
    core_.log(own.failures);
  }
  if (again) {
    own.tried = 0;
    own.failures.clear();
    own.in_use = false;
    own.back_off->set(std::chrono::milliseconds{5}, [this, setting] { try_next(setting); });
    return;
  }
  const tcp::config_error why{own.failures};
  close(setting, std::make_exception_ptr(why));
  const auto waits_there = [&](const casting& cast) {
    return std::ranges::any_of(cast.roles, [&](std::size_t role) {
      return listen_address(core_.settings(), cast.protocol->roles[role]) == setting;
    });
  };
  core_.group().accept_queue().fail(waits_there, why);
}

} // namespace colloquy::detail
