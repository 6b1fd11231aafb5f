// ZeroMQ PAIR sockets. Each process has an I/O thread as well, so they are not pinned.

#include "child.hpp"

#include <zmq.h>

#include <memory>
#include <vector>

namespace bench {
namespace {

class zmq_pair {
public:
  explicit zmq_pair(void (*serve)(void*))
      : where_{"tcp://" + address::fresh().text()},
        far_{[&] {
               void* const far = zmq_socket(zmq_ctx_new(), ZMQ_PAIR);
               zmq_bind(far, where_.c_str());
               zmq_send(far, "", 0, 0);
               serve(far);
             },
             false},
        context_{zmq_ctx_new()}, near_{zmq_socket(context_, ZMQ_PAIR)} {
    zmq_connect(near_, where_.c_str());
    zmq_recv(near_, nullptr, 0, 0);
  }
  zmq_pair(const zmq_pair&) = delete;
  zmq_pair& operator=(const zmq_pair&) = delete;
  ~zmq_pair() {
    zmq_close(near_);
    zmq_ctx_term(context_);
  }

  [[nodiscard]] void* near() const { return near_; }

private:
  std::string where_;
  child far_;
  void* context_;
  void* near_;
};

auto zmq_round_trips() {
  const auto answer = [](void* far) {
    for (number n = 0; zmq_recv(far, &n, sizeof n, 0) >= 0;) {
      ++n;
      zmq_send(far, &n, sizeof n, 0);
    }
  };
  return [pair = std::make_shared<zmq_pair>(answer)] {
    number n = 0;
    for (number i = 0; i < round_trips; ++i) {
      zmq_send(pair->near(), &n, sizeof n, 0);
      zmq_recv(pair->near(), &n, sizeof n, 0);
    }
    return n;
  };
}

template <std::size_t Size, number Count> auto zmq_stream() {
  const auto count = [](void* far) {
    zmq_msg_t message;
    zmq_msg_init(&message);
    for (;;) {
      number total = 0;
      for (number i = 0; i < Count && zmq_msg_recv(&message, far, 0) >= 0; ++i) {
        total += static_cast<const char*>(zmq_msg_data(&message))[Size - 1];
      }
      zmq_send(far, &total, sizeof total, 0);
    }
  };
  return [pair = std::make_shared<zmq_pair>(count), message = std::vector<char>(Size, 1)] {
    for (number i = 0; i < Count; ++i) {
      zmq_send(pair->near(), message.data(), Size, 0);
    }
    number total = 0;
    zmq_recv(pair->near(), &total, sizeof total, 0);
    return total;
  };
}

const bool zeromq_registered =
    measure_prepared("TCP round trip/zeromq", round_trips, round_trips, zmq_round_trips) &&
    measure_prepared("TCP stream of 64 B/zeromq", small_messages, small_messages,
                     zmq_stream<small_size, small_messages>) &&
    measure_prepared("TCP stream of 1 MiB/zeromq", large_messages, large_messages,
                     zmq_stream<large_size, large_messages>);

} // namespace
} // namespace bench
