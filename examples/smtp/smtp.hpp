#pragma once

// The part of SMTP (RFC 5321) that receives mail.

#include <colloquy/colloquy.hpp>

#include <cstddef>
#include <filesystem>
#include <string>

namespace smtp {

namespace cq = colloquy;

struct Client;
struct Server;

struct Hello {
  std::string domain;
  bool extended;
};
struct Mail {
  std::string sender;
  std::size_t size;
};
struct Recipient {
  std::string address;
};
struct Data {};
struct Line {
  std::string text;
};
struct Dot {};
struct Reset {};
struct Noop {};
struct Quit {};

struct Okay {
  int code;
  std::string text;
};
struct Refused {
  int code;
  std::string text;
};

// clang-format off
template <class Command, class... Then>
using Granted = cq::seq<cq::msg<Client, Server, Command>, cq::msg<Server, Client, Okay>, Then...>;

template <class Command, class IfOkay, class IfRefused>
using Asked = cq::seq<cq::msg<Client, Server, Command>, cq::choice<Server,
  cq::seq<cq::msg<Server, Client, Okay>, IfOkay>, cq::seq<cq::msg<Server, Client, Refused>, IfRefused>>>;

/// What may be said at any time after the greeting, besides `More`.
template <class Here, class... More>
using Commands = cq::choice<Client, Granted<Noop, Here>, Granted<Reset, cq::again<"ready">>,
                            Granted<Hello, cq::again<"ready">>, Granted<Quit>, More...>;

using Body = cq::rec<"body", cq::choice<Client,
  cq::seq<cq::msg<Client, Server, Line>, cq::again<"body">>,
  Asked<Dot, cq::again<"ready">, cq::again<"ready">>>>;

using Addressed = cq::rec<"addressed", Commands<cq::again<"addressed">,
  Asked<Recipient, cq::again<"addressed">, cq::again<"addressed">>, Granted<Data, Body>>>;

using Begun = cq::rec<"begun", Commands<cq::again<"begun">, Asked<Recipient, Addressed, cq::again<"begun">>>>;

using Ready = cq::rec<"ready", Commands<cq::again<"ready">, Asked<Mail, Begun, cq::again<"ready">>>>;

struct Smtp : cq::protocol<cq::roles<Client, Server>,
  cq::msg<Server, Client, Okay>,
  cq::rec<"new", cq::choice<Client,
    Granted<Noop, cq::again<"new">>, Granted<Reset, cq::again<"new">>, Granted<Quit>, Granted<Hello, Ready>>>> {};
// clang-format on

struct settings {
  std::filesystem::path maildir;
  std::size_t max_size;
};

cq::role<std::string> server(cq::endpoint<Smtp, Server> s, settings limits);

/// Serves each TCP connection to `address`, a `host:port`, with the typed server, until SIGTERM.
cq::task<> listen(cq::thread_pool& pool, std::string address, cq::options timeouts,
                  settings limits);

/// Blocks. The message appears whole or not at all.
void deliver(const std::filesystem::path& maildir, const std::string& message);

} // namespace smtp
