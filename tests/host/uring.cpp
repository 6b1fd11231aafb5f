// A multishot receive stays in the kernel between reads, where a fork or a thread's end finds it.

#include "child.hpp"

#include <support/uring_sockets.hpp>
#include <tcp/players.hpp>

#include <colloquy/asio.hpp>

#include <asio/io_context.hpp>
#include <asio/use_future.hpp>

namespace uring_host_tests {

TEST_CASE("fork: a child that abandons its streams leaves its parent's multishot receives alone") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  uring_connection link{worker};
  link.chat();
  auto waiting = link.start_read();
  pid_t child = 0;
  worker.call([&] {
    child = fork_watched();
    if (child == 0) {
      link.stream->close();
      worker.backend->poll();
      worker.backend->abandon();
      link.stream.reset();
      worker.backend.reset();
      _exit(0);
    }
  });
  CHECK(end_of(child) == "exit 0");
  link.peer_sends("after");
  CHECK(waiting.get() == "after");
  link.peer_sends("and again");
  link.await_empty_socket();
  CHECK(link.read() == "and again");
}

TEST_CASE("a multishot receive loses nothing when the thread that started it ends") {
  NEEDS_MULTISHOT()
  deployment net{"io_uring"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto answering = pool.spawn(pong(b));
  asio::io_context context;
  auto asking = cq::async_spawn(context, ping(a, 1000), asio::use_future);
  while (!context.stopped()) {
    std::thread{[&] {
      for (int handlers = 0; handlers < 50 && context.run_one() > 0; ++handlers) {
      }
    }}.join();
  }
  CHECK(asking.get() == 1000);
}

} // namespace uring_host_tests
