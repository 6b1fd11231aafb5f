// A chain of more than eight links runs from a table, in pages.

#include <support/cast.hpp>

#include <array>
#include <cstdint>
#include <optional>
#include <stdexcept>

namespace long_chain_tests {

/// Takes two pages as numbers, and more as `Counted`.
constexpr std::size_t length = 48;

template <class, class Same> using for_each_of = Same;

template <class Label, std::size_t... Is>
protocol<roles<A, B>, for_each_of<std::index_sequence<Is>, msg<A, B, Label>>..., msg<B, A, Pong>>
    burst_protocol(std::index_sequence<Is...>);

template <class Label>
struct Burst : decltype(burst_protocol<Label>(std::make_index_sequence<length>{})) {};

/// `Ping` is half a word. These are a whole one, and less than half.
struct Wide {
  std::int64_t n = 0;
};
struct Narrow {
  std::int16_t n = 0;
};

/// Counts its living objects. Assigning a negative one throws.
struct Counted {
  Counted(int number = 0) noexcept : n{number} { ++alive; } // NOLINT(*-explicit-*)
  Counted(const Counted& other) noexcept : n{other.n} { ++alive; }
  Counted& operator=(const Counted& other) { // NOLINT(cert-oop54-cpp)
    if (other.n < 0) {
      throw std::domain_error{"negative"};
    }
    n = other.n;
    return *this;
  }
  ~Counted() { --alive; }

  static inline std::atomic<int> alive{0};
  int n;
  std::array<char, 16> more{};
};

template <class Label> using row = std::array<Label, length>;

template <class Label> row<Label> counting_up() {
  row<Label> made;
  for (std::size_t i = 0; i < length; ++i) {
    made[i].n = static_cast<decltype(made[i].n)>(i + 1);
  }
  return made;
}

template <class Label> cq::role<int> send_burst(cq::endpoint<Burst<Label>, A> s, row<Label> all) {
  Pong in_order;
  auto end = co_await std::move(s).scatter(all).recv(in_order);
  co_return co_await std::move(end).close(in_order.n);
}

template <class Label> cq::role<> receive_burst(cq::endpoint<Burst<Label>, B> s) {
  row<Label> all;
  auto next = co_await std::move(s).gather(all);
  int in_order = 0;
  for (const Label& each : all) {
    in_order += each.n == in_order + 1 ? 1 : 0;
  }
  co_return co_await std::move(next).template send<Pong>(in_order).close();
}

TEMPLATE_TEST_CASE("a long chain keeps its order, whatever it waits for", "", Ping, Wide, Narrow,
                   Counted) {
  const std::size_t capacity = GENERATE(1U, 5U, 64U);
  auto [a, b] = cq::open<Burst<TestType>>(cq::options{}.capacity(capacity));
  auto sending = send_burst(std::move(a), counting_up<TestType>());
  auto receiving = receive_burst(std::move(b));
  cq::thread_pool pool{2};
  const auto results = GENERATE(false, true)
                           ? pool.run(cq::spread, std::move(sending), std::move(receiving))
                           : pool.run(std::move(sending), std::move(receiving));
  CHECK(std::get<0>(results) == length);
  CHECK(Counted::alive == 0);
}

TEST_CASE("a long chain that is never awaited drops its endpoint and its messages") {
  auto [a, b] = cq::open<Burst<Counted>>();
  {
    row<Counted> all = counting_up<Counted>();
    const auto unawaited = std::move(a).scatter(all);
    CHECK(Counted::alive == 2 * length);
  }
  CHECK(Counted::alive == 0);
  check_killed(std::get<0>(cq::thread_pool{1}.run(attempt(receive_burst(std::move(b))))),
               cq::errc::dropped, "A");
}

cq::task<> go_on_after_moving(cq::endpoint<Burst<Ping>, A> s) {
  row<Ping> all;
  auto chain = std::move(s).scatter(all);
  const auto taker = std::move(chain);
  (void)co_await std::move(chain).recv(std::ignore); // NOLINT(*-use-after-move,*.Move)
}

TEST_CASE("a long chain that was moved from is spent") {
  auto [a, b] = cq::open<Burst<Ping>>();
  CHECK(std::get<0>(cq::thread_pool{1}.run(attempt(go_on_after_moving(std::move(a))))).code ==
        cq::errc::endpoint_reused);
}

cq::task<> cancel_after_one(cq::endpoint<Burst<Counted>, B> s) {
  auto next = co_await std::move(s).recv(std::ignore);
  std::move(next).cancel();
}

cq::task<bool> send_as_result(cq::endpoint<Burst<Counted>, A> s) {
  row<Counted> all = counting_up<Counted>();
  const auto sent = co_await cq::as_result(std::move(s).scatter(all));
  co_return !sent && sent.error().code() == cq::errc::cancelled;
}

TEST_CASE("a kill ends a long chain half-way") {
  auto [a, b] = cq::open<Burst<Counted>>(cq::options{}.capacity(2));
  if (GENERATE(false, true)) {
    CHECK(std::get<0>(
        cq::thread_pool{1}.run(send_as_result(std::move(a)), cancel_after_one(std::move(b)))));
  } else {
    check_killed(std::get<0>(cq::thread_pool{1}.run(
                     attempt(send_burst(std::move(a), counting_up<Counted>())),
                     cancel_after_one(std::move(b)))),
                 cq::errc::cancelled, "B");
  }
  CHECK(Counted::alive == 0);
}

TEST_CASE("an exception in a long chain reaches its role, before or after a wait") {
  auto [a, b] = cq::open<Burst<Counted>>(cq::options{}.capacity(GENERATE(2U, 64U)));
  {
    row<Counted> all = counting_up<Counted>();
    all[length - 2].n = -1;
    const auto [sender, receiver] = cq::thread_pool{1}.run(attempt(send_burst(std::move(a), all)),
                                                           attempt(receive_burst(std::move(b))));
    check_killed(sender, cq::errc::role_failed, "B");
    CHECK(receiver.what == "negative");
  }
  CHECK(Counted::alive == 0);
}

cq::role<> send_within(cq::endpoint<Burst<Ping>, A> s, std::chrono::milliseconds limit) {
  row<Ping> all = counting_up<Ping>();
  auto end = co_await std::move(s).scatter(all).within(limit).recv(std::ignore);
  co_return co_await std::move(end).close();
}

cq::role<> answer_late(cq::endpoint<Burst<Ping>, B> s) {
  co_await cq::sleep(20ms);
  co_return co_await receive_burst(std::move(s));
}

TEST_CASE("a long chain's timeout is for its own waits, and for no later one") {
  cq::thread_pool pool{1};
  auto [stuck, silent] = cq::open<Burst<Ping>>(cq::options{}.capacity(2));
  check_killed(std::get<0>(pool.run(attempt(send_within(std::move(stuck), 1ms)))),
               cq::errc::timeout, "A");

  auto [a, b] = cq::open<Burst<Ping>>();
  CHECK_NOTHROW(pool.run(send_within(std::move(a), 1ms), answer_late(std::move(b))));
}

struct Rest {
  cq::endpoint<Once, A> sender;
};
template <class Label> using three = seq<msg<A, B, Label>, msg<A, B, Label>, msg<A, B, Label>>;
template <class Label> using nine = seq<three<Label>, three<Label>, three<Label>>;
struct Mixed : protocol<roles<A, B>, nine<Ping>, msg<A, B, Rest>, msg<A, B, Ping>> {};

cq::role<> send_mixed(cq::endpoint<Mixed, A> s, cq::endpoint<Once, A> rest) {
  std::array<Ping, 9> first;
  first.back().n = 6;
  co_return co_await std::move(s).scatter(first).send<Rest>(std::move(rest)).send<Ping>(7).close();
}

cq::role<> receive_mixed(cq::endpoint<Mixed, B> s) {
  std::array<Ping, 9> first;
  std::optional<Rest> rest;
  auto [last, end] = co_await std::move(s).gather(first).recv(rest).recv();
  co_await cq::as_task(send_once(std::move(rest.value().sender), (10 * first.back().n) + last.n));
  co_return co_await std::move(end).close();
}

TEST_CASE("a long chain goes on with links that its table cannot keep") {
  auto [a, b] = cq::open<Mixed>(cq::options{}.capacity(GENERATE(1U, 64U)));
  auto [rest, told] = cq::open<Once>();
  CHECK(std::get<2>(cq::thread_pool{1}.run(send_mixed(std::move(a), std::move(rest)),
                                           receive_mixed(std::move(b)),
                                           receive_once(std::move(told)))) == 67);
}

/// A word, with padding at its end that a derived class uses.
class Padded {
public:
  explicit Padded(int number = 0) noexcept : n_{number} {}
  [[nodiscard]] int n() const noexcept { return n_ + small_; }

private:
  int n_;
  char small_ = 0;
};

struct Crowded : Padded {
  char neighbour = 'x';
};

struct Nine : protocol<roles<A, B>, nine<Padded>> {};

cq::role<Crowded> receive_into_a_base(cq::endpoint<Nine, B> s) {
  std::array<Padded, 8> first;
  Crowded last;
  auto end = co_await std::move(s).gather(first).recv(static_cast<Padded&>(last));
  co_return co_await std::move(end).close(last);
}

TEST_CASE("a long chain writes no more of a variable than assigning it would") {
  static_assert(sizeof(Crowded) == sizeof(Padded));
  auto [a, b] = cq::open<Nine>();
  std::array<Padded, 9> all;
  all.back() = Padded{7};
  const Crowded got = std::get<1>(
      cq::thread_pool{1}.run(std::move(a).scatter(all).close(), receive_into_a_base(std::move(b))));
  CHECK(got.n() == 7);
  CHECK(got.neighbour == 'x');
}

} // namespace long_chain_tests
