#pragma once

// The io_uring back end alone on a worker. The test's thread plays its readers, and their peers
// with plain sockets.

#include <support/cast.hpp>

#include <connection/completion.hpp>
#include <runtime/post.hpp>
#include <sockets/backend.hpp>
#include <sockets/tuning.hpp>

#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/utsname.h>

#include <cstdlib>
#include <future>
#include <memory>
#include <optional>
#include <string>
#include <thread>

/// Whether io_uring is allowed here, and has multishot receive.
inline bool multishot_works() {
  utsname system{};
  uname(&system);
  return cq::detail::probe_uring() == 0 && std::strtol(system.release, nullptr, 10) >= 6;
}

class uring_worker {
public:
  uring_worker() {
    pool_.run(find_worker());
    call([this] { backend = cq::detail::make_uring_backend(*home); });
  }
  ~uring_worker() {
    call([this] { std::exchange(backend, nullptr)->stop(); });
  }

  /// Runs `function` on the worker, and waits for it.
  template <class Function> void call(Function function) {
    std::promise<void> done;
    const std::future<void> called = done.get_future();
    cq::detail::post(*home, [&function, done = std::move(done)]() mutable {
      function();
      done.set_value();
    });
    called.wait();
  }

  cq::detail::worker* home = nullptr;
  std::shared_ptr<cq::detail::io_backend> backend;

private:
  cq::task<> find_worker() {
    home = cq::detail::worker::current();
    co_return;
  }

  cq::thread_pool pool_{1};
};

/// A TCP connection, of which the back end has one end.
class uring_connection {
public:
  /// What a read brought: nothing if it failed, and no bytes at the end.
  using arrival = std::optional<std::string>;

  explicit uring_connection(uring_worker& on) : on_{on} {
    const descriptor listener = new_socket();
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    auto* const name = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    REQUIRE((bind(listener.number(), name, size) == 0 && listen(listener.number(), 1) == 0 &&
             getsockname(listener.number(), name, &size) == 0 &&
             connect(peer.number(), name, size) == 0));
    descriptor accepted = descriptor::require(
        "accept", [&] { return accept4(listener.number(), nullptr, nullptr, SOCK_CLOEXEC); });
    own_ = accepted.number();
    on_.call([&] { stream = on_.backend->adopt(std::move(accepted)); });
  }
  ~uring_connection() { destroy_stream(); }

  void destroy_stream() {
    on_.call([this] { stream.reset(); });
  }

  void peer_sends(std::string_view text) const {
    REQUIRE(send(peer.number(), text.data(), text.size(), MSG_NOSIGNAL) == std::ssize(text));
  }

  [[nodiscard]] std::future<arrival> start_read(std::size_t most = 4096) {
    const auto started = std::make_shared<reading>(*on_.home, most);
    std::future<arrival> result = started->result.get_future();
    on_.call([&] {
      stream->read(std::as_writable_bytes(std::span{started->room}), started->expect(started));
    });
    return result;
  }
  [[nodiscard]] arrival read(std::size_t most = 4096) { return start_read(most).get(); }

  /// Reads `count` bytes, or fewer if the stream ends.
  [[nodiscard]] std::string read_all(std::size_t count, std::size_t at_a_time = 65536) {
    std::string all;
    while (all.size() < count) {
      const std::string more = read(std::min(at_a_time, count - all.size())).value_or("");
      if (more.empty()) {
        break;
      }
      all += more;
    }
    return all;
  }

  /// Reads enough short messages for a multishot receive to start.
  void chat() {
    for (int round = 0; round < 12; ++round) {
      peer_sends("hello");
      REQUIRE(read_all(5) == "hello");
    }
  }

  /// How many bytes have arrived and are still in the socket.
  [[nodiscard]] std::size_t in_socket() const {
    int count = 0;
    ioctl(own_, FIONREAD, &count);
    return static_cast<std::size_t>(count);
  }

  /// With no read under way, only a multishot receive lets this return.
  void await_empty_socket() const {
    while (in_socket() > 0) {
      std::this_thread::yield();
    }
  }

  [[nodiscard]] bool peer_reads_end() const {
    char any = 0;
    return recv(peer.number(), &any, 1, 0) == 0;
  }

  cq::detail::descriptor peer = cq::detail::tuned_for_tcp(new_socket());
  std::unique_ptr<cq::tcp::byte_stream> stream;

private:
  using descriptor = cq::detail::descriptor;

  struct reading final : cq::detail::completion_target {
    reading(cq::detail::worker& on, std::size_t most) : completion_target{on}, room(most, ' ') {}

    void on_done(std::size_t count, std::shared_ptr<completion_target>& /*self*/) override {
      result.set_value(room.substr(0, count));
    }
    void on_failed(std::string /*reason*/, cq::tcp::setback /*kind*/) override {
      result.set_value(std::nullopt);
    }

    std::string room;
    std::promise<arrival> result;
  };

  static descriptor new_socket() {
    return descriptor::require("socket",
                               [] { return socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0); });
  }

  uring_worker& on_;
  int own_ = -1;
};

/// Leaves the test unless the kernel has what it is about.
#define NEEDS_MULTISHOT()                                                                          \
  if (!multishot_works()) {                                                                        \
    WARN("no multishot receive here");                                                             \
    return;                                                                                        \
  }
