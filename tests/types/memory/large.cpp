#include <types/journey.hpp>

#include <colloquy/asio.hpp>
#include <colloquy/transport.hpp>

#include <asio/io_context.hpp>

#include <pthread.h>

#include <array>
#include <map>
#include <memory>
#include <thread>
#include <variant>

namespace large_tests {

constexpr std::size_t stack_size = std::size_t{512} * 1024;

/// Larger than a stack.
struct Frame {
  std::array<unsigned char, stack_size + 4096> pixels;
};

/// May hold an endpoint, for all that Colloquy can see.
class Opaque {
public:
  Opaque() = default;
  Frame frame{};

private:
  std::unique_ptr<int> secret_;
};

class Coded {
public:
  Coded() = default;
  explicit Coded(const Frame& given) : frame{given} {}
  Frame frame{};
};

} // namespace large_tests

template <> struct colloquy::tcp::codec<large_tests::Coded> {
  static large_tests::Frame encode(const large_tests::Coded& value) { return value.frame; }
  static large_tests::Coded decode(const large_tests::Frame& frame) {
    return large_tests::Coded{frame};
  }
};

namespace large_tests {

/// Runs `action` where each thread's stack is too small for one `Frame`, and has a guard that no
/// function can step over.
void on_small_stacks(auto action) {
  pthread_attr_t usual;
  pthread_attr_t small;
  REQUIRE(pthread_getattr_default_np(&usual) == 0);
  REQUIRE(pthread_attr_init(&small) == 0);
  REQUIRE(pthread_attr_setstacksize(&small, stack_size) == 0);
  REQUIRE(pthread_attr_setguardsize(&small, 64 * stack_size) == 0);
  REQUIRE(pthread_setattr_default_np(&small) == 0);
  std::thread{action}.join();
  REQUIRE(pthread_setattr_default_np(&usual) == 0);
  pthread_attr_destroy(&small);
  pthread_attr_destroy(&usual);
}

Frame picture;

int mark(const Frame& frame) { return frame.pixels.back(); }

/// The result of `work`, which may use `picture`, whose mark is 1. A coroutine that has a `Frame`
/// as a variable of its own must be called on this thread: clang at -O0 reserves stack for that
/// there.
int result_on_small_stacks(cq::task<int> work) {
  picture.pixels.back() = 1;
  int result = 0;
  on_small_stacks([&] { result = std::get<0>(cq::thread_pool{1}.run(std::move(work))); });
  return result;
}

using Show = msg<A, B, Frame>;
struct Film : protocol<roles<A, B, C>, Show, Show, Show, Show, msg<A, roles<B, C>, Frame>> {};

cq::role<> show(cq::endpoint<Film, A> s) {
  auto second = co_await std::move(s).send(picture);
  auto third = co_await std::move(second).send(std::move(picture)).within(1h);
  co_return co_await std::move(third)
      .send(cq::take(picture))
      .send<Frame>(picture.pixels)
      .send(picture)
      .close();
}

cq::role<int> watch(cq::endpoint<Film, B> s) {
  const auto into = std::make_unique<Frame>();
  auto [first, next] = co_await std::move(s).recv();
  auto arrived = co_await std::move(next).recv(*into).offer();
  int marks = mark(first) + mark(*into);
  auto fourth = arrived.visit([&](const Frame& frame, auto rest) {
    marks += mark(frame);
    return rest;
  });
  auto caught = co_await cq::as_result(std::move(fourth).offer());
  auto last = caught->take<Frame>();
  marks += mark(last.message);
  co_return co_await std::move(last.next).serve(
      [&](const Frame& frame, auto end) { return std::move(end).close(marks + mark(frame)); });
}

cq::role<Frame> keep(cq::endpoint<Film, C> s) {
  co_return co_await std::move(s).offer(
      [](const Frame& frame, auto end) { return std::move(end).close(frame); });
}

cq::task<int> screening() {
  auto [a, b, c] = cq::open<Film>();
  const auto results =
      co_await cq::all(show(std::move(a)), watch(std::move(b)), keep(std::move(c)));
  co_await cq::sleep(0ms); // or clang may keep this test's own variable on the stack
  co_return std::get<1>(results) + mark(std::get<2>(results));
}

TEST_CASE("no step copies a large message through the stack") {
  CHECK(result_on_small_stacks(screening()) == 6);
}

cq::task<Frame> produce() { co_return picture; }

cq::task<int> results_and_items() {
  cq::mailbox<Frame> box{2};
  (void)co_await box.push(picture);
  (void)box.try_push(picture);
  const auto popped = co_await box.pop();
  const auto raced = co_await cq::race(box.pop());
  const Frame returned = co_await produce();
  const Frame supervised = co_await cq::supervise({}, produce);
  const Frame offloaded = co_await cq::offload([] { return picture; });

  cq::mailbox<Opaque> other{1};
  const auto opaque = std::make_unique<Opaque>();
  opaque->frame = picture;
  (void)co_await other.push(cq::take(*opaque));
  const auto moved = co_await other.pop();
  co_await cq::sleep(0ms);
  co_return mark(*popped) + mark(*std::get<0>(raced)) + mark(returned) + mark(supervised) +
      mark(offloaded) + mark(moved->frame);
}

TEST_CASE("no mailbox or result copies a large value through the stack") {
  CHECK(result_on_small_stacks(results_and_items()) == 6);
}

cq::task<> stand_in(cq::transport::peer<Carry<Frame>, A> peer) {
  co_await peer.send(picture);
  co_await peer.close();
}

cq::task<int> handled(cq::endpoint<Carry<Frame>, B> s) {
  std::optional<cq::endpoint<Carry<Frame>, B>::after<Frame>> rest;
  const Frame returned = co_await std::move(s).offer([&](const Frame& frame, auto next) {
    rest.emplace(std::move(next));
    return frame;
  });
  (void)co_await std::move(*rest).close();
  co_return mark(returned);
}

cq::task<int> through_a_peer(cq::endpoint<Carry<Frame>, A> a, cq::task<int> receiver) {
  const auto results = co_await cq::all(
      stand_in(cq::transport::peer<Carry<Frame>, A>{std::move(a)}), std::move(receiver));
  co_return std::get<1>(results);
}

TEST_CASE("a transport's peer sends a large message, and a handler returns it, off the stack") {
  auto [a, b] = cq::open<Carry<Frame>>();
  auto work = through_a_peer(std::move(a), handled(std::move(b)));
  CHECK(result_on_small_stacks(std::move(work)) == 1);
}

/// Holds an endpoint, and `Size` bytes more.
template <std::size_t Size> struct Parcel {
  std::optional<cq::endpoint<Once, A>> rest;
  std::array<char, Size> padding;
};

template <class Label> cq::task<int> unwrap(cq::endpoint<Carry<Label>, B> s) {
  auto arrived = co_await std::move(s).offer();
  auto taken = arrived.template take<Label>();
  static_assert(cq::detail::places_in<decltype(taken)>.visible);
  auto moved = std::move(taken);
  taken = std::move(moved);
  auto [parcel, end] = std::move(taken);
  (void)co_await std::move(end).close();
  co_await send_once(std::move(*parcel.rest), 5);
  co_return parcel.padding.back();
}

TEMPLATE_TEST_CASE("a large message can be moved about, and carries an endpoint", "",
                   Parcel<10'000>, Parcel<300'000>) {
  auto [a, b] = cq::open<Carry<TestType>>();
  auto [inner_a, inner_b] = cq::open<Once>();
  const auto parcel = std::make_unique<TestType>();
  parcel->rest.emplace(std::move(inner_a));
  parcel->padding.back() = 7;
  const auto results =
      cq::thread_pool{1}.run(std::move(a).send(cq::take(*parcel)).close(),
                             unwrap<TestType>(std::move(b)), receive_once(std::move(inner_b)));
  CHECK(std::get<1>(results) == 7);
  CHECK(std::get<2>(results) == 5);
}

cq::task<Frame> yield_picture() { co_return picture; }

TEST_CASE("a large result reaches the handler of async_spawn off the stack") {
  picture.pixels.back() = 1;
  int last = 0;
  on_small_stacks([&] {
    asio::io_context context;
    cq::async_spawn(context, yield_picture(),
                    [&](const std::exception_ptr&, const Frame& got) { last = got.pixels.back(); });
    context.run();
  });
  CHECK(last == 1);
}

class Sealed {
public:
  explicit Sealed(cq::endpoint<Once, A> inside) : rest{std::move(inside)} {}
  cq::endpoint<Once, A> rest;
  std::array<char, 10'000> padding{};
};

template <class Offered> cq::task<> unseal(Offered arrived, cq::mailbox<int>& go) {
  (void)co_await go.pop();
  auto [sealed, end] = arrived.template take<Sealed>();
  co_await send_once(std::move(sealed.rest), 5);
  (void)co_await std::move(end).close();
}

cq::task<> pass_unopened(cq::endpoint<Carry<Sealed>, B> s, cq::thread_pool& pool,
                         cq::mailbox<int>& passed, cq::mailbox<int>& go) {
  auto arrived = co_await std::move(s).offer();
  (void)pool.spawn(unseal(std::move(arrived), go));
  passed.close();
  co_await cq::sleep(24h);
}

TEST_CASE("an endpoint inside a large class changes hands with it") {
  cq::mailbox<int> passed{1};
  cq::mailbox<int> go{1};
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Carry<Sealed>>();
  auto [inner_a, inner_b] = cq::open<Once>();
  (void)pool.spawn(std::move(a).send<Sealed>(std::move(inner_a)).close());
  auto giver = pool.spawn(attempt(pass_unopened(std::move(b), pool, passed, go)));
  pool.run(passed.pop());
  giver.cancel();
  giver.join();
  go.close();
  CHECK(std::get<0>(pool.run(receive_once(std::move(inner_b)))) == 5);
}

struct Album {
  Frame plain;
  std::optional<Frame> optional;
  std::variant<int, Frame> variant;
  std::tuple<Frame> tuple;
  std::array<Frame, 1> array;
  std::unique_ptr<Frame> pointer;
  std::vector<Frame> vector;
  std::map<int, Frame> map;
  Coded coded;
  std::array<int, stack_size / 4> numbers;
};

TEST_CASE("a large message is encoded and decoded off the stack") {
  picture.pixels.back() = 1;
  const auto sent = std::make_unique<Album>();
  sent->plain = std::get<0>(sent->tuple) = sent->array[0] = sent->coded.frame = sent->map[0] =
      picture;
  sent->optional = picture;
  sent->variant.emplace<1>(picture);
  sent->pointer = std::make_unique<Frame>(picture);
  sent->vector.push_back(picture);
  sent->numbers.back() = 1;

  const auto arrived = std::make_unique<std::optional<Album>>();
  outcome told;
  on_small_stacks([&] { told = carry(*sent, *arrived); });
  INFO(told.what);
  REQUIRE(told.ok);
  const Album& album = **arrived;
  CHECK(mark(album.plain) + mark(*album.optional) + mark(std::get<1>(album.variant)) +
            mark(std::get<0>(album.tuple)) + mark(album.array[0]) + mark(*album.pointer) +
            mark(album.vector.at(0)) + mark(album.map.at(0)) + mark(album.coded.frame) +
            album.numbers.back() ==
        10);
}

TEST_CASE("the default capacity shrinks to what a channel of very large messages holds") {
  using Huge = std::array<char, std::size_t{40} << 20>;
  CHECK(attempt_call([] { return cq::open<Carry<Huge>>(); }).what.empty());
}

} // namespace large_tests
