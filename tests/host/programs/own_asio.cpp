// A program with an Asio of its own, built with various versions and settings. Its pool and nodes
// are globals. With SHARE_ASIO it gives its Asio to Colloquy too.

#include <colloquy/colloquy.hpp>
#include <colloquy/tcp.hpp>
#ifdef SHARE_ASIO
#include <colloquy/asio.hpp>
#endif

#include <support/loopback.hpp>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#ifdef ASIO_SEPARATE_COMPILATION
#include <asio/impl/src.hpp>
#endif

#include <chrono>
#include <cstdio>
#include <exception>
#include <system_error>
#include <utility>

namespace {

namespace cq = colloquy;
using namespace std::chrono_literals;

struct Client;
struct Server;
struct Echo : cq::protocol<cq::roles<Client, Server>, cq::msg<Client, Server, int>,
                           cq::msg<Server, Client, int>> {};

cq::tcp::config settings() {
  cq::tcp::config made;
  made.roles["Server"].address = own_loopback_host() + ":7001";
  return made;
}

// NOLINTBEGIN(*-non-const-global-variables,cert-err58-cpp)
cq::thread_pool pool{2};
cq::tcp::node server_node{settings()};
cq::tcp::node client_node{settings()};
// NOLINTEND(*-non-const-global-variables,cert-err58-cpp)

cq::task<> rest() {
  co_await cq::sleep(1ms);
  co_await cq::offload([] {});
#ifdef SHARE_ASIO
  asio::steady_timer timer{co_await cq::this_executor(), 1ms};
  co_await timer.async_wait(cq::use_task);
#endif
}

cq::role<> answer(cq::endpoint<Echo, Server> s) {
  auto [number, next] = co_await std::move(s).recv();
  co_await rest();
  co_return co_await std::move(next).send(number).close();
}

cq::task<int> ask(int number) {
  auto s = co_await client_node.connect<Echo, Client>();
  co_await rest();
  auto [echo, end] = co_await std::move(s).send(number).recv();
  (void)co_await std::move(end).close();
  co_return echo;
}

} // namespace

int main() { // NOLINT(bugprone-exception-escape)
  (void)pool.spawn(server_node.serve<Echo, Server>(answer));
  int sum = 0;
  asio::io_context context;
  asio::steady_timer timer{context, 1ms};
  timer.async_wait([&](std::error_code error) { sum += error ? 0 : 1; });
#ifdef SHARE_ASIO
  cq::async_spawn(context, ask(20), [&](const std::exception_ptr&, int echo) { sum += echo; });
#else
  asio::post(context, [&] { sum += std::get<0>(pool.run(ask(20))); });
#endif
  context.run();
  std::printf("sum %d\n", sum + std::get<0>(pool.run(ask(300))));
}
