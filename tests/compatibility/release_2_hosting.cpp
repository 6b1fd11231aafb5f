// Written against the second release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/asio.hpp>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/redirect_error.hpp>
#include <asio/steady_timer.hpp>

#include <exception>
#include <system_error>

namespace release_2_hosting {

namespace cq = colloquy;

cq::task<std::error_code> wait_in_vain() {
  const auto executor = co_await cq::this_executor();
  asio::steady_timer timer{executor, std::chrono::hours{24}};
  asio::post(executor, [&] { timer.cancel(); });
  std::error_code error;
  co_await timer.async_wait(asio::redirect_error(cq::use_task, error));
  co_return error;
}

TEST_CASE("use_task under an adaptor, on a pool and on a context") {
  CHECK(std::get<0>(cq::thread_pool{}.run(wait_in_vain())) == asio::error::operation_aborted);
  asio::io_context context;
  std::error_code told;
  cq::async_spawn(context, wait_in_vain(),
                  [&](const std::exception_ptr&, std::error_code error) { told = error; });
  context.run();
  CHECK(told == asio::error::operation_aborted);
}

} // namespace release_2_hosting
