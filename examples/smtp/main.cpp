#include "smtp.hpp"

#include <launcher/launcher.hpp>

#include <chrono>
#include <stdexcept>

namespace smtp {
namespace {

template <class Offered> auto granted(Offered answer) {
  if (answer.template is<Refused>()) {
    throw std::runtime_error{"refused: " + answer.template take<Refused>().message.text};
  }
  return answer.template take<Okay>().next;
}

cq::role<std::string> client(cq::endpoint<Smtp, Client> s) {
  auto ready =
      co_await std::move(s).recv(std::ignore).send<Hello>("localhost", true).recv(std::ignore);
  auto begun = granted(co_await std::move(ready).send<Mail>("sender@example.org", 0).offer());
  auto addressed =
      granted(co_await std::move(begun).send<Recipient>("receiver@example.org").offer());
  auto body = co_await std::move(addressed).send<Data>().recv(std::ignore);
  for (const char* const line : {"Subject: Hello", "", "Typed from end to end."}) {
    body = co_await std::move(body).send<Line>(line);
  }
  ready = granted(co_await std::move(body).send<Dot>().offer());
  co_return co_await std::move(ready).send<Quit>().recv(std::ignore).close("sent a message");
}

} // namespace
} // namespace smtp

int main(int argc, char** argv) {
  std::string maildir = "Maildir";
  std::string address;
  int max_size = 10'000'000;
  int idle = 300'000;
  example::launcher app{
      "Receives mail into a Maildir: from a typed client, or with --listen from any."};
  app.option("--maildir", maildir, "Where the mail goes");
  app.option("--listen", address, "Speak SMTP at this host:port");
  app.option("--max-size", max_size, "The largest message, in bytes");
  app.option("--idle", idle, "How long a client may be silent, in milliseconds");
  app.parse(argc, argv);

  const smtp::settings limits{maildir, static_cast<std::size_t>(max_size)};
  const auto timeouts =
      colloquy::options{}.timeout<smtp::Client, smtp::Server>(std::chrono::milliseconds{idle});
  if (address.empty()) {
    return app.run<smtp::Smtp>(timeouts, smtp::client,
                               [&](auto s) { return smtp::server(std::move(s), limits); });
  }
  colloquy::thread_pool pool;
  return std::get<0>(
      pool.run(example::exit_code("Server", smtp::listen(pool, address, timeouts, limits))));
}
