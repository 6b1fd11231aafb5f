#pragma once

// A Colloquy server in a process of its own, and its clients in this one.

#include "child.hpp"
#include "flavours.hpp"

#include <cstddef>
#include <deque>
#include <utility>
#include <vector>

namespace bench::calls {

struct Client;
struct Server;
struct Request {
  number n;
};
struct Answer {
  number n;
};

struct layout {
  flavour server = with_epoll;
  flavour clients = server;
  std::size_t workers = 1;     ///< Of the server. The clients share one.
  std::size_t connections = 1; ///< Each has a client node.
  bool pin = true;
};

/// Runs `tasks` side by side, and adds up their results.
inline cq::task<number> sum_of(std::vector<cq::task<number>> tasks) {
  number total = 0;
  for (const number each : co_await cq::all(std::move(tasks))) {
    total += each;
  }
  co_return total;
}

class service {
public:
  template <class P>
  service(const layout& shape, cq::role<> (*play)(cq::endpoint<P, Server>))
      : server_{[&] {
                  cq::tcp::node node{config_of<Server>(shape.server)};
                  cq::thread_pool{shape.workers}.run(node.serve<P, Server>(play));
                },
                shape.pin} {
    while (nodes_.size() < shape.connections) {
      nodes_.emplace_back(config_of<Client>(shape.clients));
    }
  }

  /// Runs `start(node)` for one node after another, which makes the connections: a server limits
  /// the handshakes that it has under way.
  template <class Start> void warm_up(Start start) {
    for (cq::tcp::node& node : nodes_) {
      pool_.run(start(node));
    }
  }

  /// Runs `start(node)` in `tasks` tasks at once, which are dealt out to the nodes, and adds up
  /// their results.
  template <class Start> number run(std::size_t tasks, Start start) {
    std::vector<cq::task<number>> started;
    started.reserve(tasks);
    for (std::size_t i = 0; i < tasks; ++i) {
      started.push_back(start(nodes_[i % nodes_.size()]));
    }
    return std::get<0>(pool_.run(sum_of(std::move(started))));
  }

  [[nodiscard]] const child& server() const { return server_; }

private:
  template <class Role> [[nodiscard]] cq::tcp::config config_of(const flavour& kind) const {
    cq::tcp::config own;
    own.backend = kind.backend;
    own.roles["Client"] = {"", "", "Client.test", ""};
    own.roles["Server"] = {where_.text(), "", "Server.test", ""};
    if (kind.tls) {
      own.tls = tls_files_of(cq::role_name<Role>);
    }
    return own;
  }

  address where_ = address::fresh();
  child server_;
  cq::thread_pool pool_{1};
  std::deque<cq::tcp::node> nodes_;
};

} // namespace bench::calls
