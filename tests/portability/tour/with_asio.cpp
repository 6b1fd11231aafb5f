#include "tour.hpp"

#include <colloquy/asio.hpp>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>

#include <chrono>
#include <exception>

namespace tour {
namespace {

cq::task<int> after_a_timer() {
  asio::steady_timer timer{co_await cq::this_executor(), std::chrono::seconds{0}};
  co_await timer.async_wait(cq::use_task);
  co_await asio::post(timer.get_executor(), cq::use_task);
  co_return co_await one_session();
}

} // namespace

void with_asio(cq::thread_pool& pool) {
  expect(std::get<0>(pool.spawn(after_a_timer()).join()) == 5, "use_task");

  asio::io_context context;
  int total = 0;
  cq::async_spawn(context, after_a_timer(),
                  [&](const std::exception_ptr&, int sum) { total = sum; });
  context.run();
  expect(total == 5, "async_spawn");
}

} // namespace tour
