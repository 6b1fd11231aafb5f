// A transport that speaks SMTP's lines of text, so that any mail client can play the Client.

#include "smtp.hpp"

#include <colloquy/asio.hpp>
#include <colloquy/transport.hpp>
#include <launcher/launcher.hpp>

#include <asio/ip/tcp.hpp>
#include <asio/read_until.hpp>
#include <asio/signal_set.hpp>
#include <asio/write.hpp>

#include <algorithm>
#include <charconv>
#include <csignal>

namespace smtp {
namespace {

using asio::ip::tcp;
using Remote = cq::transport::peer<Smtp, Client>;

constexpr std::size_t max_line = 65536;

/// Each line of `text` gets the code, and all but the last a dash.
std::string format(int code, std::string_view text) {
  const std::size_t end = text.find('\n');
  const bool last = end == std::string_view::npos;
  return std::to_string(code) + (last ? " " : "-") + std::string{text.substr(0, end)} + "\r\n" +
         (last ? "" : format(code, text.substr(end + 1)));
}

/// Sends `command`, and yields nothing; or yields the answer, if the protocol does not allow it
/// now.
template <class Command> cq::task<std::string> offer(Remote& remote, Command command) {
  if (!remote.can_send<Command>()) {
    co_return format(503, "bad sequence of commands");
  }
  co_await remote.send(cq::take(command));
  co_return "";
}

cq::task<std::string> refuse(int code, std::string_view text) { co_return format(code, text); }

cq::task<std::string> interpret(Remote& remote, const std::string& line) {
  if (remote.can_send<Line>()) {
    return line == "." ? offer(remote, Dot{})
                       : offer(remote, Line{line.substr(line.starts_with('.') ? 1 : 0)});
  }
  if (line.size() > 1000 || std::ranges::any_of(line, [](char c) { return c < ' ' || c > '~'; })) {
    return refuse(500, "the line is too long or not ASCII");
  }
  std::string upper = line;
  std::ranges::transform(upper, upper.begin(), [](char c) {
    return c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c;
  });
  const std::string verb = upper.substr(0, upper.find(' '));
  const std::size_t open = line.find('<');
  const std::size_t close = line.find('>', open);
  const std::string address =
      close != std::string::npos ? line.substr(open + 1, close - open - 1) : "";
  if ((verb == "EHLO" || verb == "HELO") && line.size() > 5) {
    return offer(remote, Hello{line.substr(5), verb == "EHLO"});
  }
  if (upper.starts_with("MAIL FROM:") && close != std::string::npos) {
    std::size_t size = 0;
    if (const std::size_t at = upper.find(" SIZE=", close); at != std::string::npos) {
      const auto parsed = std::from_chars(&upper[at + 6], upper.data() + upper.size(), size);
      size = parsed.ec == std::errc::result_out_of_range ? SIZE_MAX : size;
    }
    return offer(remote, Mail{address, size});
  }
  if (upper.starts_with("RCPT TO:") && !address.empty()) {
    return offer(remote, Recipient{address});
  }
  if (verb == "EHLO" || verb == "HELO" || verb == "MAIL" || verb == "RCPT") {
    return refuse(501, "syntax error in the arguments");
  }
  return verb == "DATA"   ? offer(remote, Data{})
         : verb == "RSET" ? offer(remote, Reset{})
         : verb == "NOOP" ? offer(remote, Noop{})
         : verb == "QUIT" ? offer(remote, Quit{})
                          : refuse(500, "command not recognised");
}

/// Because this takes the peer as a parameter, a kill cancels its reads and writes.
cq::task<> converse(Remote remote, tcp::socket& socket) {
  std::string input;
  try {
    while (!remote.ended()) {
      std::string answer;
      if (remote.must_receive()) {
        co_await remote.receive(
            [&](const auto& reply) { answer = format(reply.code, reply.text); });
      } else {
        const std::size_t size = co_await asio::async_read_until(
            socket, asio::dynamic_buffer(input, max_line), "\r\n", cq::use_task);
        const std::string line = input.substr(0, size - 2);
        input.erase(0, size);
        answer = co_await interpret(remote, line);
      }
      if (!answer.empty()) {
        co_await asio::async_write(socket, asio::buffer(answer), cq::use_task);
      }
    }
    co_await remote.close();
  } catch (const std::system_error& error) {
    const bool too_long = error.code() == asio::error::not_found;
    remote.fail(cq::errc::disconnected, too_long ? "sent a line that is too long" : "hung up");
    const char* const why = too_long                            ? "line too long"
                            : error.code() == cq::errc::timeout ? "idle for too long"
                                                                : "closing";
    std::error_code ignored;
    socket.non_blocking(true, ignored); // NOLINT(bugprone-unused-return-value)
    socket.write_some(asio::buffer(format(421, why)), ignored);
  }
}

cq::task<> attend(tcp protocol, int descriptor, cq::options timeouts, settings limits) {
  tcp::socket socket{co_await cq::this_executor(), protocol, descriptor};
  auto [client, serving] = cq::open<Smtp>(timeouts);
  try {
    const auto results = co_await cq::all(converse(Remote{std::move(client)}, socket),
                                          server(std::move(serving), limits));
    example::say("Server", std::get<1>(results));
  } catch (const std::exception& error) {
    example::say("Server", error.what());
  }
}

} // namespace

cq::task<> listen(cq::thread_pool& pool, std::string address, cq::options timeouts,
                  settings limits) {
  const auto executor = co_await cq::this_executor();
  const std::size_t colon = address.rfind(':');
  tcp::resolver resolver{executor};
  const auto found = co_await resolver.async_resolve(address.substr(0, colon),
                                                     address.substr(colon + 1), cq::use_task);
  tcp::acceptor acceptor{executor, found.begin()->endpoint()};
  asio::signal_set signals{executor, SIGTERM, SIGINT};
  signals.async_wait([&](std::error_code error, int /*signal*/) {
    if (!error) {
      acceptor.close();
    }
  });
  example::say("Server", "listening");
  while (acceptor.is_open()) {
    bool accepted = false;
    try {
      tcp::socket socket = co_await acceptor.async_accept(cq::use_task);
      pool.spawn(attend(found.begin()->endpoint().protocol(), socket.release(), timeouts, limits));
      accepted = true;
    } catch (const std::system_error&) { // NOLINT(bugprone-empty-catch): closed, or out of
                                         // descriptors for now
    }
    if (!accepted) {
      co_await cq::sleep(std::chrono::milliseconds{50});
    }
  }
}

} // namespace smtp
