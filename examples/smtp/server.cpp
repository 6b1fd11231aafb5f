#include "smtp.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <variant>

namespace smtp {
namespace {

using New = cq::endpoint<Smtp, Server>::after<Okay>;
using Idle = New::after<Hello, Okay>;
using Sender = Idle::after<Mail, Okay>;
using Recipients = Sender::after<Recipient, Okay>;
using Reading = Recipients::after<Data, Okay>;
using End = New::after<Quit, Okay>;
using State = std::variant<End, New, Idle, Sender, Recipients, Reading>;

/// One handler for each command, whichever state it comes in.
struct conversation {
  const settings& limits;
  std::string message{};
  std::size_t size = 0;
  std::size_t recipients = 0;
  std::size_t stored = 0;

  template <class Reply, class Next>
  static cq::task<State> reply(Next next, int code, std::string text) {
    co_return co_await std::move(next).template send<Reply>(code, std::move(text));
  }

  template <class Next> cq::task<State> operator()(const Hello& hello, Next next) const {
    const std::string extensions = "\nSIZE " + std::to_string(limits.max_size) + "\n8BITMIME";
    return reply<Okay>(std::move(next), 250, "colloquy" + (hello.extended ? extensions : ""));
  }

  template <class Next> cq::task<State> operator()(const Mail& mail, Next next) {
    if (mail.size > limits.max_size) {
      return reply<Refused>(std::move(next), 552, "the message is too large");
    }
    message = "Return-Path: <" + mail.sender + ">\n";
    size = recipients = 0;
    return reply<Okay>(std::move(next), 250, "OK");
  }

  template <class Next> cq::task<State> operator()(const Recipient& to, Next next) {
    if (recipients == 100) {
      return reply<Refused>(std::move(next), 452, "too many recipients");
    }
    ++recipients;
    message += "Delivered-To: " + to.address + "\n";
    return reply<Okay>(std::move(next), 250, "OK");
  }

  State operator()(const Line& line, Reading next) {
    size += line.text.size() + 2;
    if (size <= limits.max_size) {
      message.append(line.text).append("\n");
    }
    return next;
  }

  cq::task<State> operator()(Dot /*end*/, Reading::after<Dot> next) {
    if (size > limits.max_size) {
      co_return co_await reply<Refused>(std::move(next), 552, "the message is too large");
    }
    co_await cq::offload([this] { deliver(limits.maildir, message); });
    ++stored;
    co_return co_await reply<Okay>(std::move(next), 250, "stored");
  }

  // clang-format off
  template <class Next> cq::task<State> operator()(Data, Next next) const { return reply<Okay>(std::move(next), 354, "end with a lone dot"); }
  template <class Next> cq::task<State> operator()(Reset, Next next) const { return reply<Okay>(std::move(next), 250, "OK"); }
  template <class Next> cq::task<State> operator()(Noop, Next next) const { return reply<Okay>(std::move(next), 250, "OK"); }
  template <class Next> cq::task<State> operator()(Quit, Next next) const { return reply<Okay>(std::move(next), 221, "bye"); }
  // clang-format on
};

template <class Endpoint> cq::task<State> hear(Endpoint s, conversation& talk) {
  if constexpr (std::is_same_v<Endpoint, End>) {
    co_return s;
  } else {
    co_return co_await std::move(s).offer(std::ref(talk));
  }
}

} // namespace

cq::role<std::string> server(cq::endpoint<Smtp, Server> s, settings limits) {
  conversation talk{limits};
  State state = co_await std::move(s).send<Okay>(220, "colloquy ESMTP");
  while (!std::holds_alternative<End>(state)) {
    state = co_await std::visit([&](auto& at) { return hear(std::move(at), talk); }, state);
  }
  co_return co_await std::get<End>(std::move(state))
      .close("stored " + std::to_string(talk.stored) + " messages");
}

void deliver(const std::filesystem::path& maildir, const std::string& message) {
  static std::atomic<unsigned> deliveries = 0;
  for (const char* const part : {"tmp", "new", "cur"}) {
    std::filesystem::create_directories(maildir / part);
  }
  const std::string name =
      std::to_string(std::chrono::system_clock::now().time_since_epoch().count()) + ".P" +
      std::to_string(getpid()) + "Q" + std::to_string(++deliveries) + ".colloquy";
  const std::filesystem::path draft = maildir / "tmp" / name;
  const int file = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  errno = file >= 0 ? ENOSPC : errno; // a short write sets none
  const bool written = file >= 0 &&
                       write(file, message.data(), message.size()) == std::ssize(message) &&
                       fsync(file) == 0;
  const std::error_code error{errno, std::generic_category()};
  close(file);
  if (!written) {
    unlink(draft.c_str());
    throw std::system_error{error, "cannot write " + draft.string()};
  }
  std::filesystem::rename(draft, maildir / "new" / name);
  const int folder = open((maildir / "new").c_str(), O_RDONLY | O_CLOEXEC);
  fsync(folder);
  close(folder);
}

} // namespace smtp
