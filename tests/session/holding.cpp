// A stop kills each session that its task holds, wherever it keeps the endpoint, and no other.

#include <support/cast.hpp>
#include <support/gate.hpp>

#include <any>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <queue>
#include <string>
#include <variant>
#include <vector>

namespace holding_tests {

using Held = cq::endpoint<Once, A>;

struct Job {
  std::string name;
  Held session;
};
struct Batch {
  int number;
  std::vector<Job> jobs;
};
struct Fixed {
  Held session;
  const int number; // NOLINT(*-const-or-ref-data-members)
};
class Hidden {
public:
  explicit Hidden(Held session) : session_{std::move(session)} {}
  Held& session() { return session_; }

private:
  Held session_;
};

template <class T> std::vector<T> vector_of(T only) {
  std::vector<T> made;
  made.push_back(std::move(only));
  return made;
}

struct gates {
  gate reached, released;
};

template <class Kept> cq::task<> keep([[maybe_unused]] Kept kept, gates& at) {
  co_await block(at.reached, at.released);
}

using keeper = std::function<cq::task<>(Held, gates&)>;

template <class Wrap> keeper kept_as(Wrap wrap) {
  return [=](Held s, gates& at) { return keep(wrap(std::move(s)), at); };
}

const std::map<std::string, keeper>& parameters() {
  static const std::map<std::string, keeper> all{
      {"itself", kept_as([](Held s) { return s; })},
      {"struct", kept_as([](Held s) { return Job{"job", std::move(s)}; })},
      {"vector in a struct",
       kept_as([](Held s) { return Batch{1, vector_of(Job{"job", std::move(s)})}; })},
      {"const field", kept_as([](Held s) { return vector_of(Fixed{std::move(s), 1}); })},
      {"caught task", kept_as([](Held s) { return cq::as_result(send_once(std::move(s), 1)); })},
      {"unique_ptr", kept_as([](Held s) { return std::make_unique<Job>("job", std::move(s)); })},
      {"optional pair", kept_as([](Held s) { return std::optional{std::pair{1, std::move(s)}}; })},
      {"variant", kept_as([](Held s) { return std::variant<int, Held>{std::move(s)}; })},
      {"queue", kept_as([](Held s) {
         std::queue<Held> made;
         made.push(std::move(s));
         return made;
       })},
      {"result", kept_as([](Held s) {
         return cq::result<std::vector<Held>>{std::in_place, vector_of(std::move(s))};
       })},
      {"map", kept_as([](Held s) {
         std::map<int, Held> made;
         made.emplace(1, std::move(s));
         return made;
       })},
      {"class", kept_as([](Held s) { return Hidden{std::move(s)}; })},
      {"lambda", kept_as([](Held s) { return [captured = std::move(s)] {}; })},
      {"step", kept_as([](Held s) { return std::move(s).send<Ping>(); })},
      {"task", kept_as([](Held s) { return attempt(send_once(std::move(s), 1)); })},
      {"all", kept_as([](Held s) { return cq::all(vector_of(send_once(std::move(s), 1))); })},
  };
  return all;
}

std::vector<std::string> names_of(const std::map<std::string, keeper>& ways) {
  std::vector<std::string> names;
  names.reserve(ways.size());
  for (const auto& [name, way] : ways) {
    names.push_back(name);
  }
  return names;
}

/// The task is blocked, so only the stop itself can have killed the session.
void check_stop_kills(const keeper& make) {
  const bool by_cancel = GENERATE(false, true);
  gates at;
  auto [a, b] = cq::open<Once>();
  const std::stop_callback release{b.stop_token(), [&] { at.released.open(); }};
  {
    cq::thread_pool pool{2};
    auto running = pool.spawn(make(std::move(a), at));
    at.reached.wait();
    if (by_cancel) {
      running.cancel();
      running.join();
    }
  }
  check_killed(std::get<0>(cq::thread_pool{1}.run(attempt(std::move(b).recv()))),
               by_cancel ? cq::errc::cancelled : cq::errc::stopped, "");
}

TEST_CASE("a stop kills an endpoint inside a parameter") {
  const std::string way = GENERATE(from_range(names_of(parameters())));
  INFO(way);
  check_stop_kills(parameters().at(way));
}

// Each of these comes by its endpoint while it runs. The `shared_ptr` hides it until then.

using Smuggled = std::shared_ptr<Hidden>;

cq::task<> after_asking_for_the_token(Smuggled hidden, gates& at) {
  (void)hidden->session().stop_token();
  co_await block(at.reached, at.released);
}

template <class Cargo> struct Carry : protocol<roles<C, D>, msg<C, D, Cargo>> {};

template <class Cargo> cq::task<> from_a_message(std::shared_ptr<Cargo> cargo, gates& at) {
  auto [c, d] = cq::open<Carry<Cargo>>();
  auto sent = co_await std::move(c).send(cq::take(*cargo));
  auto got = co_await std::move(d).recv();
  co_await block(at.reached, at.released);
}

cq::task<> from_a_mailbox(std::shared_ptr<cq::mailbox<Hidden>> box, gates& at) {
  const auto item = co_await box->pop();
  co_await block(at.reached, at.released);
}

cq::task<Job> yield_job(Smuggled hidden) { co_return Job{"job", std::move(hidden->session())}; }
cq::task<> idle() { co_return; }

cq::task<> from_another_worker(Smuggled hidden, gates& at) {
  const auto results = co_await cq::all(cq::spread, idle(), yield_job(hidden));
  co_await block(at.reached, at.released);
}

cq::task<> from_offload(Smuggled hidden, gates& at) {
  const Held s = co_await cq::offload([&] { return std::move(hidden->session()); });
  co_await block(at.reached, at.released);
}

keeper smuggled(cq::task<> (*run)(Smuggled, gates&)) {
  return [=](Held s, gates& at) { return run(std::make_shared<Hidden>(std::move(s)), at); };
}

const std::map<std::string, keeper>& arrivals() {
  static const std::map<std::string, keeper> all{
      {"token", smuggled(after_asking_for_the_token)},
      {"result", smuggled(from_another_worker)},
      {"offload", smuggled(from_offload)},
      {"struct in a message",
       [](Held s, gates& at) {
         return from_a_message(std::make_shared<Job>("job", std::move(s)), at);
       }},
      {"class in a message",
       [](Held s, gates& at) {
         return from_a_message(std::make_shared<Hidden>(std::move(s)), at);
       }},
      {"mailbox", [](Held s, gates& at) {
         auto box = std::make_shared<cq::mailbox<Hidden>>(1);
         box->try_push(Hidden{std::move(s)});
         return from_a_mailbox(box, at);
       }}};
  return all;
}

TEST_CASE("a stop kills an endpoint that its task came by later") {
  const std::string way = GENERATE(from_range(names_of(arrivals())));
  INFO(way);
  check_stop_kills(arrivals().at(way));
}

cq::task<> open_and_block(cq::mailbox<cq::endpoint<Once, B>>& out, gates& at) {
  auto [a, b] = cq::open<Once>();
  out.try_push(std::move(b));
  co_await block(at.reached, at.released);
}

TEST_CASE("a stop kills a session that its task opened") {
  gates at;
  cq::mailbox<cq::endpoint<Once, B>> out{1};
  cq::thread_pool pool{1};
  auto running = pool.spawn(open_and_block(out, at));
  at.reached.wait();
  running.cancel();
  check_killed(std::get<0>(pool.run(attempt(out.try_pop().value().recv()))), cq::errc::cancelled,
               "");
  at.released.open();
  running.join();
}

TEST_CASE("an endpoint that no stop could see is dropped with the cause of the stop") {
  auto [a, b] = cq::open<Once>();
  cq::thread_pool pool{1};
  auto running = pool.spawn(doze(std::make_shared<Hidden>(std::move(a))));
  running.cancel();
  check_killed(std::get<0>(pool.run(attempt(std::move(b).recv()))), cq::errc::cancelled, "");
}

cq::task<> drop_unseen(Smuggled hidden) {
  co_await cq::sleep(0ms);
  hidden.reset();
}

cq::task<outcome> drop_in_the_clean_up() {
  (void)co_await cq::as_result(cq::sleep(24h));
  auto [a, b] = cq::open<Once>();
  auto dropping = drop_unseen(std::make_shared<Hidden>(std::move(a)));
  co_return std::get<1>(co_await cq::all(std::move(dropping), attempt(doze(std::move(b)))));
}

TEST_CASE("a stop is not the cause for a session that was opened after it") {
  cq::thread_pool pool{1};
  auto running = pool.spawn(drop_in_the_clean_up());
  running.cancel();
  check_killed(std::get<0>(running.join()), cq::errc::dropped, "A");
}

TEST_CASE("an endpoint may be taken out of a parameter before its task starts") {
  auto owned = std::make_unique<std::optional<Held>>(std::get<0>(cq::open<Once>()));
  std::optional<Held>& inside = *owned;
  gates at;
  at.released.open();
  auto unstarted = keep(std::move(owned), at);
  inside.reset();
  CHECK_NOTHROW(cq::thread_pool{1}.run(std::move(unstarted)));
}

struct View {
  std::string name;
  const std::vector<Job>& jobs; // NOLINT(*-const-or-ref-data-members)
};

TEST_CASE("a stop spares what a parameter only refers to") {
  auto [a, b] = cq::open<Once>();
  const std::vector<Job> jobs = vector_of(Job{"job", std::move(a)});
  cq::thread_pool pool{1};
  auto running = pool.spawn(doze(View{"view", jobs}), doze<const std::vector<Job>&>(jobs));
  running.cancel();
  CHECK_THROWS_AS(running.join(), cq::session_error);
  CHECK(!b.stop_token().stop_requested());
}

cq::task<> pass_on_and_doze(Held s, keeper make, cq::thread_pool& other, gates& at) {
  other.spawn(make(std::move(s), at));
  co_await cq::sleep(24h);
}

TEST_CASE("a stop spares an endpoint that its task has passed to another") {
  const std::string way = GENERATE(from_range(names_of(parameters())));
  INFO(way);
  gates at;
  cq::thread_pool other{1};
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  auto former = pool.spawn(pass_on_and_doze(std::move(a), parameters().at(way), other, at));
  at.reached.wait();
  former.cancel();
  CHECK_THROWS_AS(former.join(), cq::session_error);
  CHECK(!b.stop_token().stop_requested());
  at.released.open();
}

cq::task<> smuggle_and_doze(Held s, cq::thread_pool& other, gates& at) {
  other.spawn(after_asking_for_the_token(std::make_shared<Hidden>(std::move(s)), at));
  co_await cq::sleep(24h);
}

TEST_CASE("a stop spares a parameter that another task has come to hold") {
  gates at;
  cq::thread_pool other{1};
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  auto former = pool.spawn(smuggle_and_doze(std::move(a), other, at));
  at.reached.wait();
  former.cancel();
  CHECK_THROWS_AS(former.join(), cq::session_error);
  CHECK(!b.stop_token().stop_requested());
  at.released.open();
}

cq::task<outcome> lend_and_cancel(Held s, cq::thread_pool& pool) {
  auto borrower = pool.spawn(doze<Held&>(s));
  borrower.cancel();
  (void)co_await cq::as_result(std::move(borrower));
  co_return co_await attempt(std::move(s).send<Ping>());
}

TEST_CASE("the cancel of a handle kills what its task borrows") {
  auto [a, b] = cq::open<Once>();
  cq::thread_pool pool{1};
  check_killed(std::get<0>(pool.run(lend_and_cancel(std::move(a), pool))), cq::errc::cancelled, "");
}

TEST_CASE("a stop kills a borrowed endpoint that no task holds") {
  auto [a, b] = cq::open<Once>();
  cq::thread_pool pool{1};
  auto running = pool.spawn(doze<Held&>(a));
  running.cancel();
  CHECK_THROWS_AS(running.join(), cq::session_error);
  CHECK(b.stop_token().stop_requested());
}

cq::task<> pass_an_offer_on(Held s, cq::thread_pool& other, gates& at) {
  auto [c, d] = cq::open<Carry<Job>>();
  auto sent = co_await std::move(c).send<Job>("job", std::move(s));
  auto arrived = co_await std::move(d).offer();
  other.spawn(keep(std::move(arrived), at));
  co_await cq::sleep(24h);
}

TEST_CASE("an endpoint in an offered message changes hands with it") {
  gates at;
  cq::thread_pool other{1};
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  auto former = pool.spawn(pass_an_offer_on(std::move(a), other, at));
  at.reached.wait();
  former.cancel();
  CHECK_THROWS_AS(former.join(), cq::session_error);
  CHECK(!b.stop_token().stop_requested());
  at.released.open();
}

/// Lets others find it wherever it has been moved.
class Registered {
public:
  static inline Registered* latest = nullptr;

  explicit Registered(Held session) : session_{std::move(session)} {}
  Registered(Registered&& other) noexcept : session_{std::move(other.session_)} { latest = this; }
  void kick() { std::move(session_).cancel(); }

private:
  Held session_;
};

TEST_CASE("an endpoint may be spent inside a class before its task starts") {
  gates at;
  at.released.open();
  auto unstarted = keep(Registered{std::get<0>(cq::open<Once>())}, at);
  Registered::latest->kick();
  CHECK_NOTHROW(cq::thread_pool{1}.run(std::move(unstarted)));
}

using Pair = std::tuple<Held, cq::endpoint<Once, B>>;

cq::task<> open_many(cq::mailbox<std::shared_ptr<Pair>>& out, int count) {
  for (int i = 0; i < count; ++i) {
    co_await out.push(std::make_shared<Pair>(cq::open<Once>()));
  }
  out.close();
  co_await cq::sleep(24h);
}

cq::task<int> play_many(cq::mailbox<std::shared_ptr<Pair>>& in) {
  int closed = 0;
  while (const auto pair = co_await in.pop()) {
    auto& [a, b] = **pair;
    const auto [nothing, n] =
        co_await cq::all(send_once(std::move(a), 1), receive_once(std::move(b)));
    closed += n;
  }
  co_return closed;
}

TEST_CASE("another thread may take endpoints from a holder that never saw them go") {
  cq::mailbox<std::shared_ptr<Pair>> box{8};
  cq::thread_pool pool{1};
  auto opener = pool.spawn(open_many(box, 2000));
  CHECK(std::get<0>(cq::thread_pool{1}.run(play_many(box))) == 2000);
  opener.cancel();
  CHECK_THROWS_AS(opener.join(), cq::session_error);
}

// None of these can be taken apart by a structured binding, and none may stop a task from
// compiling.
struct WithUnion {
  std::string text;
  union {
    int whole;
    float fraction;
  };
};
struct WithArray {
  std::string text;
  int numbers[3]; // NOLINT(*-c-arrays)
};
struct WithBase : WithArray {
  int more;
};
struct WithAny {
  std::string text;
  std::any anything;
};
struct WithReference {
  std::string text;
  int& number; // NOLINT(*-ref-data-members)
};
struct TakesAnything {
  TakesAnything(auto /*anything*/) {} // NOLINT(*-explicit-*)
};
struct WithDefault {
  std::string text;
  TakesAnything anything = 0;
};
struct WithAnonymousStruct {
  std::string text;
  __extension__ struct {
    int x, y;
  };
};
struct Undefined;
template <class T> struct Box {
  T value;
};
struct LeaveAlone {
  void operator()(Box<Undefined>* /*box*/) const {}
};
struct WithHandle {
  std::unique_ptr<Box<Undefined>, LeaveAlone> handle;
};
struct Tree {
  std::vector<Tree> branches;
  std::unique_ptr<Tree> twin;
};

template <class... Ts> cq::task<std::size_t> count([[maybe_unused]] Ts... values) {
  co_return sizeof...(Ts);
}

TEST_CASE("a task takes parameters that cannot be looked into") {
  int number = 0;
  CHECK(std::get<0>(cq::thread_pool{1}.run(count(
            WithUnion{}, WithArray{}, WithBase{}, WithAny{}, WithReference{"", number}, Tree{},
            std::vector<bool>{}, WithDefault{}, WithAnonymousStruct{}, WithHandle{}))) == 10);
}

} // namespace holding_tests
