#include "machine_world.hpp"
#include "tcp_connection.hpp"

#include <string>
#include <system_error>
#include <utility>

namespace colloquy::detail::simulated {
namespace {

class bound_address final : public tcp::listener {
public:
  bound_address(std::shared_ptr<fabric> net, std::string address, std::shared_ptr<const bool> dead)
      : net_{std::move(net)}, address_{std::move(address)}, dead_{std::move(dead)} {}
  bound_address(const bound_address&) = delete;
  bound_address& operator=(const bound_address&) = delete;
  ~bound_address() override {
    // A crash has freed the address already, and another node may have taken it.
    if (!*dead_) {
      net_->unbind(address_);
    }
  }

private:
  std::shared_ptr<fabric> net_;
  std::string address_;
  std::shared_ptr<const bool> dead_;
};

class machine_world final : public world {
public:
  machine_world(std::shared_ptr<fabric> net, std::size_t machine, std::shared_ptr<const bool> dead)
      : net_{std::move(net)}, machine_{machine}, dead_{std::move(dead)} {}

  std::unique_ptr<tcp::byte_stream> dial(const std::string& address) override {
    if (*dead_) {
      throw std::system_error{std::make_error_code(std::errc::network_down)};
    }
    return tcp_connection::dial(net_, machine_, address);
  }

  std::unique_ptr<tcp::listener> listen(const std::string& address,
                                        tcp::reception arrivals) override {
    return listen_and_report(address, arrivals);
  }

  std::unique_ptr<tcp::listener> listen_and_report(const std::string& address,
                                                   const tcp::reception& arrivals) override {
    if (!*dead_ && !net_->bind(address, machine_, arrivals)) {
      arrivals.colloquy_in_use(std::make_error_code(std::errc::address_in_use).message() +
                               ", by the node " + net_->name_of(net_->machine_at(address)));
      return std::make_unique<tcp::listener>();
    }
    arrivals.colloquy_ready(address);
    return std::make_unique<bound_address>(net_, address, dead_);
  }

  void fill_at_random(std::span<std::byte> into) override {
    for (std::byte& each : into) {
      each = static_cast<std::byte>(net_->random.next());
    }
  }

private:
  std::shared_ptr<fabric> net_;
  std::size_t machine_;
  std::shared_ptr<const bool> dead_;
};

} // namespace

std::unique_ptr<world> make_machine_world(std::shared_ptr<fabric> net, std::size_t machine,
                                          std::shared_ptr<const bool> dead) {
  return std::make_unique<machine_world>(std::move(net), machine, std::move(dead));
}

} // namespace colloquy::detail::simulated
