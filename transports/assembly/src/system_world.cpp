#include "system_world.hpp"

#include <config/address.hpp>
#include <shm/shared_stream.hpp>
#include <sockets/accepted_socket.hpp>
#include <sockets/answer_spinner.hpp>
#include <sockets/ip_address.hpp>
#include <sockets/ip_dial.hpp>
#include <sockets/ip_listener.hpp>
#include <sockets/tuning.hpp>
#include <sockets/unix_socket.hpp>
#include <tls/tls_stream.hpp>

#include <sys/random.h>

#include <cerrno>
#include <optional>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

/// The real network, for one worker of a node. An address's form picks TCP, a Unix socket, shared
/// memory or one of the user's networks. The first two use the `io_backend`; shared memory is
/// dialled and accepted as a Unix socket, but gets another kind of stream.
class system_world final : public world {
public:
  system_world(const node_setup& setup, worker& home, std::shared_ptr<credentials> tls)
      : own_{setup.settings.networks},
        io_{setup.settings.backend == tcp::backend::io_uring ? make_uring_backend(home)
                                                             : make_epoll_backend(home)},
        tls_{std::move(tls), setup, home},
        ip_{setup, home, adopting(&tuned_for_tcp), adopting(&tuned_for_tcp)},
        unix_{setup, home, adopting(&tuned_for_unix), adopting(&tuned_for_unix)},
        shm_{setup, home, sharing(home, ring_side::dialler), sharing(home, ring_side::listener),
             true} {
    if (home.has_own_thread() && setup.settings.busy_poll == duration::zero()) {
      answers_.emplace(home, *io_);
    }
  }
  ~system_world() override { io_->stop(); }

  std::unique_ptr<tcp::byte_stream> dial(const std::string& address) override {
    tcp::peer_info unused;
    return reach({address, address}, unused);
  }

  std::unique_ptr<tcp::byte_stream> reach(const destination& to, tcp::peer_info& who) override {
    try {
      check_addresses(to.through, own_); // An address from `routing::at` has not been checked.
    } catch (const std::invalid_argument& wrong) {
      throw tcp::config_error{wrong.what()};
    }
    std::unique_ptr<tcp::byte_stream> made = dial_plain(parse_address(to.address, own_), who);
    return made && tls_.own ? tls_.over(std::move(made), to.through) : std::move(made);
  }

  std::unique_ptr<tcp::listener> listen(const std::string& address,
                                        tcp::reception arrivals) override {
    return listen_and_report(address, arrivals);
  }

  std::unique_ptr<tcp::listener> listen_and_report(const std::string& address,
                                                   const tcp::reception& arrivals) override {
    const parsed_address at = parse_address(address, own_);
    const std::string place{at.place};
    switch (at.is) {
    case form::ip: return listen_on_ip(ip_, place, arrivals);
    case form::unix_socket: return listen_on_unix(unix_, address, place, arrivals);
    case form::shared_memory: return listen_on_unix(shm_, address, place, arrivals);
    case form::own_network: break;
    }
    std::unique_ptr<tcp::listener> made = at.own->listen(place, arrivals);
    arrivals.colloquy_ready(address);
    return made;
  }

  std::unique_ptr<tcp::byte_stream> adopt(const std::string& address,
                                          std::unique_ptr<tcp::byte_stream> accepted,
                                          tcp::peer_info& who) override {
    if (const form is = parse_address(address, own_).is; is != form::own_network) {
      const socket_context& context = is == form::ip ? ip_ : is == form::unix_socket ? unix_ : shm_;
      descriptor socket = std::move(static_cast<accepted_socket&>(*accepted).socket);
      if (is != form::ip) {
        who.address = address;
        identify_on_unix(socket, who);
      }
      accepted = context.on_accepted(std::move(socket));
    }
    return tls_.own ? tls_.over(std::move(accepted), "") : std::move(accepted);
  }

  // Shared memory needs no call: a worker that is awake looks at it anyway.
  void poll() noexcept override {
    io_->poll();
    for (const auto& [name, each] : own_) {
      each->poll();
    }
  }

  void fill_at_random(std::span<std::byte> into) override {
    if (getentropy(into.data(), into.size()) != 0) {
      throw std::system_error{errno, std::system_category(), "cannot make a session id"};
    }
  }

  [[nodiscard]] bool has_name(const std::string& address) const override {
    try {
      return parse_address(address, own_).is == form::ip &&
             !is_numeric(split_address(address).host);
    } catch (const std::invalid_argument&) {
      return false; // `reach` says what is wrong with it.
    }
  }

  std::shared_ptr<void> look_up(const std::string& address,
                                const std::function<void(look_up_result)>& done) override {
    return resolve(ip_.home, address, [done](const resolution& result) {
      look_up_result told{{}, result.failure};
      for (const ip_address& each : result.found) {
        told.addresses.push_back(each.host_and_port());
      }
      done(std::move(told));
    });
  }

  [[nodiscard]] bool looks_for_answers(const std::string& address) const override {
    const form is = parse_address(address, own_).is;
    return answers_ && (is == form::ip || is == form::unix_socket);
  }
  void on_call() override {
    if (answers_) {
      answers_->on_call();
    }
  }
  void on_answer() override {
    if (answers_) {
      answers_->on_answer();
    }
  }

  void abandon() override { io_->abandon(); }

private:
  using form = parsed_address::form;

  stream_maker adopting(descriptor (*tuned)(descriptor)) {
    return [this, tuned](descriptor connected) { return io_->adopt(tuned(std::move(connected))); };
  }

  static stream_maker sharing(worker& home, ring_side side) {
    return [&home, side](descriptor connected) {
      return make_shared_stream(home, std::move(connected), side);
    };
  }

  std::unique_ptr<tcp::byte_stream> dial_plain(const parsed_address& to, tcp::peer_info& who) {
    const std::string place{to.place};
    switch (to.is) {
    case form::ip: return dial_ip(ip_, place);
    case form::unix_socket: return dial_unix(unix_, place, who);
    case form::shared_memory: return dial_unix(shm_, place, who);
    case form::own_network: break;
    }
    return to.own->dial(place);
  }

  const tcp::network_map& own_;
  std::shared_ptr<io_backend> io_;
  tls_layer tls_;
  socket_context ip_;
  socket_context unix_;
  socket_context shm_;
  std::optional<answer_spinner> answers_;
};

} // namespace

std::unique_ptr<world> make_system_world(const node_setup& setup, worker& home,
                                         std::shared_ptr<credentials> tls) {
  return std::make_unique<system_world>(setup, home, std::move(tls));
}

} // namespace colloquy::detail
