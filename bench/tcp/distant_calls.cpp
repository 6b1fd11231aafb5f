// Calls through a relay whose delay dwarfs all other costs. A call's time over that of a bare
// exchange is then the number of round trips that it waits for.
//
// The caller asks every other role before it awaits any answer. Each of those is served by a
// process of its own, which any node can reach only through the relay. The unit is a session, from
// `connect` to the end of `close`, on connections that are already made.

#include "relay.hpp"
#include "service.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace bench::calls {
namespace {

constexpr number distant_calls = 3;

template <std::size_t> struct Callee;
template <std::size_t N> using Callees = cq::family<Callee, N>;
template <std::size_t N>
struct Survey
    : cq::protocol<cq::roles<Client, Callees<N>>, cq::scatter<Client, Callees<N>, Request>,
                   cq::gather<Callees<N>, Client, Answer>> {};

template <class Endpoint> cq::role<> answer_survey(Endpoint s) {
  auto [asked, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).template send<Answer>(asked.n + 1).close();
}

/// Returns the number of sessions in which every answer was right.
template <std::size_t N> cq::task<number> survey(cq::tcp::node& node) {
  number right = 0;
  for (number i = 0; i < distant_calls; ++i) {
    std::array<Request, N> requests{};
    requests.fill({i});
    std::array<Answer, N> answers{};
    auto s = co_await node.connect<Survey<N>, Client>();
    auto end = co_await std::move(s).scatter(requests).gather(answers);
    (void)co_await std::move(end).close();
    right += std::ranges::count(answers, i + 1, &Answer::n) == N ? 1 : 0;
  }
  co_return right;
}

template <std::size_t N> class distant_nodes {
public:
  template <std::size_t... Is> explicit distant_nodes(std::index_sequence<Is...> /*callees*/) {
    cq::tcp::config shared;
    ((shared.roles[std::string{cq::role_name<Callee<Is>>}] = {routes_[Is].front.text(),
                                                              routes_[Is].back.text(), "", ""}),
     ...);
    processes_.emplace_back([&] { relay::run(routes_); }, false);
    (processes_.emplace_back([&] { serve<Callee<Is>>(shared); }, false), ...);
    pool_.emplace(1);
    node_.emplace(shared);
  }

  number run() { return std::get<0>(pool_->run(survey<N>(*node_))); }

private:
  template <class Role> static void serve(const cq::tcp::config& shared) {
    cq::tcp::node node{shared};
    cq::thread_pool{1}.run(
        node.serve<Survey<N>, Role>(&answer_survey<cq::endpoint<Survey<N>, Role>>));
  }

  std::vector<relay::route> routes_ = std::vector<relay::route>(N);
  std::deque<child> processes_;
  std::optional<cq::thread_pool> pool_;
  std::optional<cq::tcp::node> node_;
};

template <std::size_t N> bool measure_survey() {
  return measure_warm("distant call to " + std::to_string(N) + "/colloquy", distant_calls, [] {
    return [nodes = std::make_shared<distant_nodes<N>>(std::make_index_sequence<N>{})] {
      return nodes->run();
    };
  });
}

class distant_socket {
public:
  distant_socket() = default;
  distant_socket(const distant_socket&) = delete;
  distant_socket& operator=(const distant_socket&) = delete;
  ~distant_socket() { close(near_.descriptor); }

  [[nodiscard]] number run() const { return ask_numbers(near_, distant_calls); }

private:
  relay::route route_;
  child relay_{[this] { relay::run({route_}); }, false};
  child far_{[this] { answer_numbers({accept(listening_at(route_.back), nullptr, nullptr), 0}); },
             false};
  raw_socket near_{connected_to(route_.front), 0};
};

const bool distant_calls_registered =
    measure_survey<1>() && measure_survey<2>() && measure_survey<8>() &&
    measure_warm("distant exchange/sockets", distant_calls, [] {
      return [ends = std::make_shared<distant_socket>()] { return ends->run(); };
    });

} // namespace
} // namespace bench::calls
