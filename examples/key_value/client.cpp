#include "versions.hpp"

#include <launcher/launcher.hpp>

#include <unistd.h>

#include <atomic>
#include <functional>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

namespace key_value {
namespace {

using namespace std::chrono_literals;

struct reply {
  bool granted = false;
  std::string text{};
  std::string age{};
  std::string replica{};
};

template <version V, class Endpoint> cq::role<reply> await_reply(Endpoint s) {
  reply got;
  auto offered = co_await std::move(s).offer();
  if (offered.template is<typename V::Refused>()) {
    auto [refused, end] = offered.template take<typename V::Refused>();
    got.text = refused.why;
    got.replica = cq::tcp::peer_of<typename V::Server>(end).address;
    co_return co_await std::move(end).close(cq::take(got));
  }
  using Asking = cq::endpoint<typename V::Store, typename V::Client>;
  constexpr bool gets = std::same_as<Endpoint, typename Asking::template after<typename V::Get>>;
  auto [answer, end] =
      offered.template take<std::conditional_t<gets, typename V::Found, typename V::Done>>();
  got.granted = true;
  got.replica = cq::tcp::peer_of<typename V::Server>(end).address;
  if constexpr (gets) {
    got.text = answer.value;
  }
  if constexpr (gets && second_version<V>) {
    got.age = answer.age ? " (" + std::to_string(*answer.age) + " s old)" : "";
  }
  co_return co_await std::move(end).close(cq::take(got));
}

template <version V>
cq::task<reply> ask_as(cq::tcp::node& node, request asked, cq::tcp::routing how) {
  auto s = co_await node.connect<typename V::Store, typename V::Client>(cq::options{}.deadline(20s),
                                                                        how);
  if (asked.verb == "get") {
    co_return co_await await_reply<V>(
        co_await std::move(s).template send<typename V::Get>(asked.key));
  }
  if (asked.verb == "put") {
    co_return co_await await_reply<V>(
        co_await std::move(s).template send<typename V::Put>(asked.key, asked.value));
  }
  if constexpr (second_version<V>) {
    co_return co_await await_reply<V>(
        co_await std::move(s).template send<typename V::Remove>(asked.key));
  } else {
    throw std::invalid_argument{"version 1 of the protocol cannot remove"};
  }
}

cq::task<reply> ask(cq::tcp::node& node, int protocol, const request& asked,
                    const cq::tcp::routing& how) {
  return protocol == 1 ? ask_as<version_1>(node, asked, how) : ask_as<version_2>(node, asked, how);
}

cq::task<> ask_once(cq::tcp::node& node, int protocol, const request& asked) {
  const reply got = co_await ask(node, protocol, asked, cq::tcp::routing{}.fail_if_unreachable());
  if (!got.granted) {
    throw std::runtime_error{got.text};
  }
  example::say("Client", asked.verb == "get" ? got.text + got.age : "done");
}

/// Each value that it puts, it then reads back, most likely from another replica.
cq::task<> keep_asking(cq::tcp::node& node, int protocol, std::string name,
                       const std::atomic<bool>& stop) {
  std::optional<std::string> stored;
  for (std::size_t number = 0; !stop; ++number) {
    const std::string id = name + "-" + std::to_string(number);
    const request asked{stored ? "get" : "put", name, id};
    try {
      const reply got =
          co_await ask(node, protocol, asked, cq::tcp::routing{}.metadata("request", id));
      const bool right = got.granted && got.text == stored.value_or("");
      example::say("Client", id + (right ? " ok at " : " wrong at ") + got.replica);
      stored = stored ? std::nullopt : std::optional{id};
    } catch (const cq::session_error& killed) {
      example::say("Client", id + " failed: " + killed.what());
      stored.reset();
    }
    co_await cq::sleep(1ms);
  }
}

cq::task<> load(cq::tcp::node& node, int protocol, int tasks) {
  std::atomic<bool> stop{false};
  std::vector<cq::task<>> all;
  all.reserve(static_cast<std::size_t>(tasks));
  for (int task = 0; task < tasks; ++task) {
    all.push_back(
        keep_asking(node, protocol, std::to_string(getpid()) + "-" + std::to_string(task), stop));
  }
  const auto work = [&]() -> cq::task<> { co_await cq::all(std::move(all)); };
  const std::function<void()> end = [&] { stop = true; };
  co_await example::with_signal_handler(end, work());
}

} // namespace

int run_request(const cq::tcp::config& settings, int protocol, const request& asked) {
  cq::thread_pool pool{1};
  cq::tcp::node node{settings};
  return std::get<0>(pool.run(example::exit_code("Client", ask_once(node, protocol, asked))));
}

int run_load(const cq::tcp::config& settings, int protocol, int tasks) {
  cq::thread_pool pool{1};
  cq::tcp::node node{settings};
  return std::get<0>(pool.run(example::exit_code("Client", load(node, protocol, tasks))));
}

} // namespace key_value
