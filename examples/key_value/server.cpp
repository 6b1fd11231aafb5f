#include "metrics_page.hpp"
#include "shelf.hpp"
#include "versions.hpp"

#include <launcher/launcher.hpp>

#include <algorithm>
#include <optional>
#include <utility>

namespace key_value {
namespace {

/// Who may do what, from the configuration's `[app.may]`.
class permissions {
public:
  explicit permissions(const cq::tcp::config& settings) : app_{settings.app} {}

  /// With no `verb`, whether it may do anything at all.
  [[nodiscard]] bool allow(const cq::tcp::peer_info& who, const std::string& verb = {}) const {
    return std::ranges::any_of(who.names, [&](const std::string& name) {
      const auto verbs = app_.find("may." + name);
      return verbs != app_.end() &&
             (verb.empty() ||
              ("," + verbs->second + ",").find("," + verb + ",") != std::string::npos);
    });
  }

private:
  decltype(cq::tcp::config::app) app_;
};

struct service {
  permissions may;
  shelf values;

  /// Empty if there is none.
  [[nodiscard]] std::string objection(const cq::tcp::peer_info& who, const std::string& verb,
                                      const std::string& key) const {
    if (!may.allow(who, verb)) {
      return "you may not " + verb;
    }
    return key.size() > shelf::longest_key
               ? "a key has at most " + std::to_string(shelf::longest_key) + " bytes"
               : "";
  }
};

template <version V, class Endpoint>
cq::role<> look_up(Endpoint s, const service& own, std::string key) {
  std::string why = own.objection(cq::tcp::peer_of<typename V::Client>(s), "get", key);
  std::optional<shelf::entry> found;
  if (why.empty()) {
    found = co_await cq::offload([&] { return own.values.get(key); });
    why = "there is no such key";
  }
  if (!found) {
    co_return co_await std::move(s).template send<typename V::Refused>(why).close();
  }
  if constexpr (second_version<V>) {
    co_return co_await std::move(s)
        .template send<typename V::Found>(found->value, found->age)
        .close();
  } else {
    co_return co_await std::move(s).template send<typename V::Found>(found->value).close();
  }
}

template <version V, class Endpoint>
cq::role<> change(Endpoint s, const service& own, request asked) {
  const std::string why =
      own.objection(cq::tcp::peer_of<typename V::Client>(s), asked.verb, asked.key);
  if (!why.empty()) {
    co_return co_await std::move(s).template send<typename V::Refused>(why).close();
  }
  co_await cq::offload([&] {
    asked.verb == "put" ? own.values.put(asked.key, asked.value) : own.values.remove(asked.key);
  });
  co_return co_await std::move(s).template send<typename V::Done>().close();
}

template <version V>
cq::task<> answer(cq::endpoint<typename V::Store, typename V::Server> s, const service& own) {
  if (const auto& said = cq::tcp::metadata_of(s); said.contains("request")) {
    example::say("Server", "serves " + said.at("request"));
  }
  auto asked = co_await std::move(s).offer();
  if (asked.template is<typename V::Get>()) {
    auto [get, next] = asked.template take<typename V::Get>();
    co_await look_up<V>(std::move(next), own, get.key);
  } else if (asked.template is<typename V::Put>()) {
    auto [put, next] = asked.template take<typename V::Put>();
    const request wanted{"put", put.key, put.value};
    co_await change<V>(std::move(next), own, wanted);
  } else if constexpr (second_version<V>) {
    auto [remove, next] = asked.template take<typename V::Remove>();
    const request wanted{"remove", remove.key};
    co_await change<V>(std::move(next), own, wanted);
  }
}

template <version V> cq::task<cq::tcp::served> serve(cq::tcp::node& node, const service& own) {
  using Server = typename V::Server;
  const auto how = cq::tcp::serving{}.admit(
      [&](const cq::tcp::peer_info& who, const cq::tcp::metadata_map& /*said*/) {
        return own.may.allow(who) ? true
                                  : cq::tcp::verdict::refuse("your certificate has no permissions");
      });
  const auto play = [&](cq::endpoint<typename V::Store, Server> s) {
    return answer<V>(std::move(s), own);
  };
  const std::string address = co_await node.listen<Server>();
  example::say("Server", "listens at " + address);
  co_return co_await node.serve<typename V::Store, Server>(
      play, cq::options{}.timeout(std::chrono::seconds{10}), how);
}

} // namespace

int run_server(const cq::tcp::config& settings, int protocol, const server_options& given) {
  const service own{permissions{settings}, shelf{given.data}};
  cq::thread_pool pool;
  cq::tcp::node node{settings};
  std::optional<metrics_page> page;
  if (!given.metrics.empty()) {
    page.emplace(given.metrics, [&] { return node.metrics(); });
    example::say("Server", "has metrics at port " + std::to_string(page->port()));
  }
  cq::task<> work = example::drain_on_signal(
      "Server", node, protocol == 1 ? serve<version_1>(node, own) : serve<version_2>(node, own));
  return std::get<0>(pool.run(example::exit_code("Server", std::move(work))));
}

} // namespace key_value
