// Written against the second release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/colloquy.hpp>

#include <optional>
#include <stdexcept>
#include <string>
#include <variant>

namespace release_2_tasks {

namespace cq = colloquy;
using namespace std::chrono_literals;

struct Writer;
struct Reader;
struct Line {
  std::string text;
};
struct Note : cq::protocol<cq::roles<Writer, Reader>, cq::msg<Writer, Reader, Line>> {};

cq::task<bool> post(cq::mailbox<Line>& outbox, cq::mutex& turn) {
  cq::mutex::guard held = co_await turn.lock();
  const bool excluded = !turn.try_lock().has_value();
  Line line{"first"};
  const bool queued = co_await outbox.push(cq::take(line));
  held.unlock();
  const bool queued_at_once = outbox.try_push(Line{"second"});
  const bool all_well = excluded && queued && queued_at_once;
  co_return all_well;
}

cq::task<std::string> hear_either(cq::mailbox<Line>& outbox, cq::endpoint<Note, Reader> s) {
  const std::variant<std::optional<Line>, std::size_t, std::monostate> won =
      co_await cq::race(outbox.pop(), cq::first_ready(s), cq::sleep(24h));
  co_return std::get<0>(won).value().text;
}

TEST_CASE("a mailbox and a mutex and a race") {
  cq::mailbox<Line> outbox{2};
  cq::mutex turn;
  auto [writer, reader] = cq::open<Note>();
  cq::thread_pool pool{2};
  const auto [heard, posted] =
      pool.run(cq::spread, hear_either(outbox, std::move(reader)), post(outbox, turn));
  CHECK(posted);
  CHECK(heard == "first");
  outbox.close();
  CHECK(outbox.try_pop().value().text == "second");
  CHECK(!std::get<0>(pool.run(outbox.pop())));
}

cq::task<> fail() {
  co_await cq::sleep(0ms);
  throw std::runtime_error{"failed"};
}

TEST_CASE("steps as arguments and fail_fast") {
  cq::thread_pool pool{2};
  auto [writer, reader] = cq::open<Note>();
  Line line;
  pool.run(cq::fail_fast, std::move(writer).send<Line>("hello").close(),
           std::move(reader).recv(line).close());
  CHECK(line.text == "hello");
  CHECK_THROWS_WITH(pool.spawn(cq::spread, cq::fail_fast, cq::sleep(24h), fail()).join(), "failed");
  CHECK_THROWS_WITH(pool.run(cq::all(cq::fail_fast, cq::sleep(24h), fail())), "failed");
}

} // namespace release_2_tasks
