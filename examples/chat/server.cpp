#include "chat.hpp"
#include "room.hpp"
#include "text.hpp"

#include <launcher/launcher.hpp>

#include <chrono>
#include <optional>
#include <stdexcept>
#include <utility>
#include <variant>

namespace chat {
namespace {

using namespace std::chrono_literals;

using Hosting = cq::endpoint<Chat, Server>;
using Hearing = Hosting::after<Welcome>::strand<0>;
using Telling = Hosting::after<Welcome>::strand<1>;

/// The lines that may be on their way to a client, whatever buffer it offers.
constexpr std::size_t lines_in_flight = 64;

/// The configuration's `[app]` table.
struct house_rules {
  std::string members;
  std::chrono::seconds grace;
};

house_rules rules_in(const cq::tcp::config& settings) {
  const auto members = settings.app.find("members");
  const auto grace = settings.app.find("grace_seconds");
  if (members == settings.app.end() || grace == settings.app.end() || !number_in(grace->second)) {
    throw std::invalid_argument{
        "the table [app] needs members, and a whole number of grace_seconds"};
  }
  return {members->second, std::chrono::seconds{*number_in(grace->second)}};
}

/// What follows `prefix` in a name of the certificate; empty if no name starts so.
std::string name_of(const cq::tcp::peer_info& who, const std::string& prefix) {
  for (const std::string& name : who.names) {
    if (name.starts_with(prefix)) {
      return name.substr(prefix.size());
    }
  }
  return {};
}

cq::task<Hearing::after<Quit>> hear(Hearing up, room::member& speaker) {
  for (;;) {
    auto arrived = co_await std::move(up).offer();
    if (arrived.is<Quit>()) {
      speaker.leave();
      co_return arrived.take<Quit>().next;
    }
    auto [said, next] = arrived.take<Say>();
    speaker.say(std::string{clipped(said.text)});
    up = std::move(next);
    // Let the other sessions pass the line on, or a burst would overflow even a quick reader's
    // inbox.
    co_await cq::sleep(0s);
  }
}

/// Only this task waits for a client that does not read.
cq::task<Telling::after<End>> tell(Telling down, cq::mailbox<room::delivery>& inbox) {
  std::uint64_t expected = 0;
  while (const std::optional<room::delivery> next = co_await inbox.pop()) {
    if (next->number != expected) {
      down = co_await std::move(down).send<Missed>(next->number - expected);
    }
    down = co_await std::move(down).send(*next->line);
    expected = next->number + 1;
  }
  co_return co_await std::move(down).send<End>();
}

cq::role<> attend(Hosting s, room& everybody, std::string name) {
  room::member guest{everybody, name};
  auto welcomed = co_await std::move(s).send<Welcome>(name, guest.others());
  auto [up, down] = std::move(welcomed).split();
  auto ends = co_await cq::all(hear(std::move(up), guest), tell(std::move(down), guest.inbox()));
  co_return co_await cq::join(std::move(ends)).close();
}

cq::task<> attend_and_log(Hosting s, room& everybody, const std::string& prefix) {
  const std::string name = name_of(cq::tcp::peer_of<Client>(s), prefix);
  example::say("Server", printable(name + " has come"));
  try {
    co_await attend(std::move(s), everybody, name);
    example::say("Server", printable(name + " has left"));
  } catch (const cq::session_error& killed) {
    example::say("Server", printable(name + " is lost: " + killed.what()));
  }
}

/// Waits until `signalled` is closed, sends the clients away, and gives them time to go.
cq::task<> wind_down(cq::mailbox<std::monostate>& signalled, cq::tcp::node& node, room& everybody,
                     std::chrono::seconds grace) {
  (void)co_await signalled.pop();
  node.drain();
  everybody.close();
  co_await cq::sleep(grace);
}

cq::task<> serve(cq::tcp::node& node, const house_rules& rules,
                 cq::mailbox<std::monostate>& signalled) {
  const std::string& prefix = rules.members;
  room everybody;
  const auto how = cq::tcp::serving{}.admit(
      [&](const cq::tcp::peer_info& who, const cq::tcp::metadata_map& /*said*/) {
        return name_of(who, prefix).empty()
                   ? cq::tcp::verdict::refuse("your certificate has no name under " + prefix)
                   : true;
      });
  const auto play = [&](Hosting s) { return attend_and_log(std::move(s), everybody, prefix); };
  const auto limits = cq::options{}.capacity(lines_in_flight);
  const std::string address = co_await node.listen<Server>();
  example::say("Server", "listens at " + address);
  // If `serve` loses, that kills the sessions of the clients that do not read.
  (void)co_await cq::race(node.serve<Chat, Server>(play, limits, how),
                          wind_down(signalled, node, everybody, rules.grace));
}

} // namespace

void run_server(const cq::tcp::config& settings) {
  const house_rules rules = rules_in(settings);
  cq::mailbox<std::monostate> signalled{1};
  cq::thread_pool pool;
  cq::tcp::node node{settings};
  pool.run(example::with_signal_handler([&] { signalled.close(); }, serve(node, rules, signalled)));
}

} // namespace chat
