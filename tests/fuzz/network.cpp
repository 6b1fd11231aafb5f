// What a node reads. The node is in this process, on a loopback address that only it uses.

#include "targets.hpp"
#include "visit.hpp"

#include <support/loopback.hpp>

#include <colloquy/tcp.hpp>

#include <frames/frames.hpp>
#include <wire1/frames.hpp>

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <span>
#include <thread>

namespace fuzz {
namespace {

template <class T> std::string packed(const T& value) {
  wire::byte_buffer out;
  wire::encoder writer{out, 1 << 20, 64};
  wire::encode(writer, value);
  return {reinterpret_cast<const char*>(out.data().data()), out.size()};
}

std::string frame(wire::frame_type type, const std::string& body) {
  std::string header(9, '\0');
  wire::put_number<std::uint32_t>(reinterpret_cast<std::byte*>(header.data()), body.size());
  header[4] = static_cast<char>(type);
  header[8] = type == wire::frame_type::hello ? 0 : 1;
  return header + body;
}

/// Returns 0 at the end. libFuzzer's alarm interrupts system calls.
std::size_t hear(int socket, std::span<char> into) {
  ssize_t got = 0;
  do {
    got = recv(socket, into.data(), into.size(), 0);
  } while (got < 0 && errno == EINTR);
  return got < 0 ? 0 : static_cast<std::size_t>(got);
}

class serving_node {
public:
  serving_node() {
    pool_.spawn(
        node_.serve<Visit, Host>(echo, {}, cq::tcp::serving{}.on_failure([](const auto&) {})));
  }

  /// Sends `first`, and `rest` once the node has answered with a `ready`. Reads until it hangs up.
  void talk(std::string_view first, std::string_view rest = {}) const {
    const int socket = dial();
    send(socket, first.data(), first.size(), MSG_NOSIGNAL);
    std::array<char, 4096> heard{};
    if (!rest.empty()) {
      constexpr std::size_t hello_and_a_header = 9 + 36 + 9;
      for (std::size_t size = 0; size < hello_and_a_header;) {
        const std::size_t got =
            hear(socket, std::span{heard}.subspan(size, hello_and_a_header - size));
        size = got == 0 ? hello_and_a_header : size + got;
      }
      if (heard[hello_and_a_header - 5] != static_cast<char>(wire::frame_type::ready)) {
        std::abort();
      }
      send(socket, rest.data(), rest.size(), MSG_NOSIGNAL);
    }
    shutdown(socket, SHUT_WR);
    while (hear(socket, heard) > 0) {
    }
    close(socket);
  }

private:
  static constexpr std::uint16_t port = 7001;

  static cq::tcp::config settings() {
    cq::tcp::config made;
    made.backend = cq::tcp::backend::epoll;
    made.log = [](std::string_view /*line*/) {};
    made.roles["Host"].address = own_loopback_host() + ":" + std::to_string(port);
    return made;
  }

  static int dial() {
    const sockaddr_in address{AF_INET, htons(port), {inet_addr(own_loopback_host().c_str())}, {}};
    for (;; std::this_thread::yield()) {
      const int opened = socket(AF_INET, SOCK_STREAM, 0);
      if (connect(opened, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) {
        return opened;
      }
      close(opened);
    }
  }

  cq::thread_pool pool_{1};
  cq::tcp::node node_{settings()};
};

const serving_node& the_node() {
  static const serving_node node;
  return node;
}

} // namespace

void payload(std::string_view input) {
  wire::decoder reader;
  const auto read = [&](std::string_view bytes) {
    reader.load(std::as_bytes(std::span{bytes}), 16, 1 << 20);
    return wire::decode<Tree>(reader);
  };
  std::string written;
  try {
    written = packed(read(input));
  } catch (const std::runtime_error&) {
    return;
  }
  if (packed(read(written)) != written) {
    std::abort();
  }
}

void handshake(std::string_view input) { the_node().talk(input); }

void frames(std::string_view input) {
  using namespace std::string_literals;
  static std::uint64_t sessions = 0;
  wire::session_id id{};
  std::memcpy(id.data(), &++sessions, sizeof sessions);
  const wire::wire1::invite_frame invitation{
      id, "Visit", wire::manifest_of<Visit>().fingerprint, "Host", {{0}}, 0, false};
  the_node().talk(
      frame(wire::frame_type::hello, "COLLOQUY\0\1\0\1\0\0\x20\0\1\0\0\0\0\0\0\x40\0\x40\0\0"s) +
          frame(wire::frame_type::invite, packed(invitation)),
      frame(wire::frame_type::start, "") + std::string{input});
}

} // namespace fuzz
