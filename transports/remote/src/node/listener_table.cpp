#include "listener_table.hpp"
#include "addresses.hpp"
#include "node_core.hpp"

#include <connection/completion.hpp>
#include <session/causes.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

class listener_table::desk final : public reception_desk {
public:
  desk(listener_table& of, std::string address)
      : reception_desk{of.core_.home()}, table{&of}, address_{std::move(address)} {}

  void on_arrival(std::unique_ptr<tcp::byte_stream> accepted, std::string peer) override {
    if (table != nullptr) {
      table->core_.group().admit(std::move(accepted), {std::move(peer), address_});
    }
  }

  void on_failed(std::string reason) override {
    if (table != nullptr) {
      table->on_failed(address_, reason);
    }
  }

  listener_table* table; ///< Null once the node no longer listens here.

private:
  std::string address_;
};

void listener_table::open(const std::string& address) {
  const auto [place, added] = entries_.try_emplace(address);
  if (!added) {
    return;
  }
  entry& made = place->second;
  made.front = std::make_shared<desk>(*this, address);
  const tcp::reception arrivals{made.front};
  try {
    made.listening = core_.outside().listen(address, arrivals);
  } catch (...) {
    arrivals.fail(text_of(std::current_exception()));
  }
}

void listener_table::close(const std::string& address) noexcept {
  entries_.extract(address).mapped().front->table = nullptr;
}

void listener_table::close_all() noexcept {
  while (!entries_.empty()) {
    close(entries_.begin()->first);
  }
}

void listener_table::on_failed(const std::string& address, const std::string& reason) {
  close(address);
  const auto waits_there = [&](const casting& cast) {
    return std::ranges::any_of(cast.roles, [&](std::size_t role) {
      return listen_address(core_.settings(), cast.protocol->roles[role]) == address;
    });
  };
  core_.group().lobby().fail(waits_there,
                             tcp::config_error{"cannot listen at " + address + ": " + reason});
}

} // namespace colloquy::detail
