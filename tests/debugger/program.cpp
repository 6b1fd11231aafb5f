// Stops once, in `stop_here`, with something of each kind that the printers know in the frames
// above.

#include <colloquy/colloquy.hpp>

#include <array>
#include <cstddef>
#include <cstring>
#include <string>
#include <utility>

namespace cq = colloquy;

struct Client;
struct Server;
struct Add {
  int a, b;
};
struct Sum {
  int value;
};
struct Bye {};
struct Film {
  std::array<char, 300'000> frames;
};

struct Adder
    : cq::protocol<
          cq::roles<Client, Server>,
          cq::rec<"next", cq::choice<Client,
                                     cq::seq<cq::msg<Client, Server, Add>,
                                             cq::msg<Server, Client, Sum>, cq::again<"next">>,
                                     cq::msg<Client, Server, Bye>>>> {};

using Cinema = cq::protocol<cq::roles<Client, Server>, cq::msg<Server, Client, Film>>;

namespace {

template <std::size_t> struct Replica;
using Replicas = cq::family<Replica, 2>;

struct Both
    : cq::protocol<cq::roles<Client, Replicas>, cq::par<cq::msg<Replica<0>, Replica<1>, Add>,
                                                        cq::msg<Client, Replica<1>, Sum>>> {};

} // namespace

namespace shop {

struct Log;

struct Told
    : cq::protocol<
          cq::roles<Client, Server, Log>,
          cq::announced<Client, cq::seq<cq::msg<Client, Server, Add>, cq::msg<Server, Log, Sum>>,
                        cq::seq<cq::msg<Client, Server, Bye>, cq::msg<Log, Server, Sum>>>> {};

struct Vote : cq::protocol<cq::roles<Client, cq::may_crash<Server>>,
                           cq::or_crash<cq::msg<Server, Client, Sum>>> {};

} // namespace shop

extern "C" [[gnu::noinline]] void stop_here() { asm volatile("" ::: "memory"); }

/// Makes the optimiser keep the variable in memory until this point.
[[gnu::noinline]] void keep_one(const void* variable) {
  asm volatile("" : : "r"(variable) : "memory");
}
template <class... Ts> void keep(const Ts&... variables) { (keep_one(&variables), ...); }

using Serving = cq::endpoint<Adder, Server>;
using Offer = cq::offered<cq::detail::side<Adder, Server>, 0>;

/// Room for a `T` that was never constructed. The test fills it with more kinds of garbage.
template <class T> union Raw {
  Raw() { std::memset(bytes.data(), 0xab, bytes.size()); }
  ~Raw() {}
  T value;
  std::array<unsigned char, sizeof(T)> bytes;
};

struct Outcomes {
  cq::result<int> success;
  cq::result<int> failure;
};

[[gnu::noinline]] void plain_function(Serving& reference) {
  auto adding = cq::open<Adder>();
  auto spent = std::move(std::get<0>(adding));
  auto client = std::move(spent);

  auto cancelled = cq::open<Adder>();
  auto killed = std::move(std::get<1>(cancelled));
  std::move(std::get<0>(cancelled)).cancel("100%s \"sure\"");

  auto both = cq::open<Both>();
  auto splitting = std::move(std::get<2>(both));
  auto spent_member = std::move(std::get<1>(both));
  auto member = std::move(spent_member);

  auto split = cq::open<Both>();
  auto strands = std::move(std::get<2>(split)).split();
  auto strand = std::move(std::get<1>(strands));

  auto told = cq::open<shop::Told>();
  auto announcing = std::move(std::get<0>(told));
  auto hearing = std::move(std::get<2>(told));

  auto vote = cq::open<shop::Vote>();
  auto reliable = std::move(std::get<0>(vote));
  auto marked = std::move(std::get<1>(vote));
  auto killed_marked = std::get<1>(cq::open<shop::Vote>());

  using namespace std::string_literals;
  const cq::session_error error{cq::errc::role_failed, "Client", "it failed",
                                "\x1b[2J\n\"caf\xc3\xa9\" \0\xff\\"s};
  const cq::session_error long_error{cq::errc::stopped, "", std::string(5000, 'x')};
  Outcomes outcomes{{std::in_place, 7}, cq::result<int>{{cq::errc::timeout, "Server", "too late"}}};

  Raw<Serving> raw_endpoint;
  Raw<Offer> raw_offer;
  Raw<cq::session_error> raw_error;
  Raw<cq::result<int>> raw_result;

  Raw<Serving> stale;
  {
    const Serving brief = std::get<1>(cq::open<Adder>());
    std::memcpy(stale.bytes.data(), static_cast<const void*>(&brief), sizeof brief);
  }

  stop_here();
  // NOLINTNEXTLINE(bugprone-use-after-move): the spent endpoints are to be printed
  keep(reference, spent, client, killed, splitting, strand, spent_member, member, announcing,
       hearing, reliable, marked, killed_marked, error, long_error, outcomes, raw_endpoint,
       raw_offer, raw_error, raw_result, stale);
}

// Without this, clang at -O2 gives the debugger no `__coro_frame`, and no other way to the
// variables.
#ifdef __clang__
[[clang::optnone]]
#endif
cq::task<> coroutine(Serving parameter) {
  auto adding = cq::open<Adder>();
  auto asking = co_await std::move(std::get<0>(adding)).send<Add>(2, 3);
  auto arrived = co_await std::move(std::get<1>(adding)).offer();

  auto leaving = cq::open<Adder>();
  auto closing = co_await std::move(std::get<0>(leaving)).send<Bye>();
  auto second_kind = co_await std::move(std::get<1>(leaving)).offer();

  auto again = cq::open<Adder>();
  auto waiting = co_await std::move(std::get<0>(again)).send<Add>(4, 5);
  auto taken = co_await std::move(std::get<1>(again)).offer();
  auto got = taken.take<Add>();

  auto both = cq::open<Both>();
  auto sent = co_await std::move(std::get<0>(both)).send<Sum>(6);
  auto strands = std::move(std::get<2>(both)).split();
  auto [sum, next] = co_await std::move(std::get<1>(strands)).recv();
  auto joining = std::move(next);

  auto vote = cq::open<shop::Vote>();
  auto evicted = std::move(std::get<1>(vote));
  auto lost = co_await std::move(std::get<0>(vote)).offer().within(std::chrono::milliseconds{1});

  auto cinema = cq::open<Cinema>();
  auto shown = co_await std::move(std::get<1>(cinema)).send<Film>();
  auto large = co_await std::move(std::get<0>(cinema)).recv();
  auto rerun = cq::open<Cinema>();
  auto reshown = co_await std::move(std::get<1>(rerun)).send<Film>();
  auto large_offer = co_await std::move(std::get<0>(rerun)).offer();

  plain_function(parameter);
  keep(parameter, asking, arrived, closing, second_kind, taken, got, joining, evicted, lost, large,
       large_offer);
}

int main() {
  auto [client, server] = cq::open<Adder>();
  (void)cq::thread_pool{1}.run(cq::as_result(coroutine(std::move(server))));
}
