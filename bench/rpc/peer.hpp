#pragma once

// Runs both ends of an RPC library in processes of their own.
//
// gRPC does not survive a fork once it has started, and it leaves threads behind, which would
// disturb the later benchmarks. So this process never starts it, and only asks for each batch.

#include <tcp/calls.hpp>
#include <tcp/raw_socket.hpp>

#include <array>
#include <cerrno>
#include <memory>
#include <optional>
#include <string>
#include <system_error>

namespace bench::calls {

/// `Caller` is made from the server's address, and its `run(load)` adds up the last answers.
template <class Caller> class peer {
public:
  peer(void (*serve)(const address&), const load& work, bool pin)
      : server_{[&] { serve(where_); }, pin} {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0) {
      throw std::system_error{errno, std::system_category()};
    }
    orders_ = {ends[0], 0};
    // With `pin`, the client inherits the core that this process has just been given.
    client_.emplace([&] { take_orders({ends[1], 0}, work); }, false);
    close(ends[1]);
  }
  peer(const peer&) = delete;
  peer& operator=(const peer&) = delete;
  ~peer() { close(orders_.descriptor); }

  /// Returns 0 if the client has failed.
  [[nodiscard]] number run() const { return ask_numbers(orders_, 1); }

private:
  void take_orders(raw_socket orders, const load& work) const {
    Caller caller{where_};
    for (number result = 0; orders.read(&result, sizeof result);) {
      result = caller.run(work);
      orders.write(&result, sizeof result);
    }
  }

  address where_ = address::fresh();
  child server_;
  std::optional<child> client_;
  raw_socket orders_{};
};

/// Whether pinning helps depends on the machine and the load, so this registers both ways.
template <class Caller> bool measure_peer(const std::string& name, void (*serve)(const address&)) {
  for (const load& work : {one_at_a_time, many_at_a_time}) {
    for (const bool pin : {false, true}) {
      measure_calls(work, pin ? name + " pinned" : name, [=] {
        return [ends = std::make_shared<peer<Caller>>(serve, work, pin)] { return ends->run(); };
      });
    }
  }
  return true;
}

} // namespace bench::calls
