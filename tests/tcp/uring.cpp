// Multishot receive in the io_uring back end, and the ways into and out of it.

#include <support/uring_sockets.hpp>

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <linux/sockios.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <array>
#include <deque>
#include <random>
#include <string>
#include <vector>

namespace uring_tests {

std::string any_text(std::size_t size, unsigned seed) {
  std::minstd_rand random{seed + 1};
  std::string made(size, ' ');
  std::ranges::generate(made, [&] { return static_cast<char>('a' + (random() % 26)); });
  return made;
}

TEST_CASE("io_uring: bytes stay in order as messages and reads change their sizes") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  uring_connection link{worker};
  const std::size_t at_a_time = GENERATE(100U, 2048U, 65536U);
  for (const unsigned size : {1U, 2047U, 2048U, 2049U, 4096U, 30'000U, 50'000U}) {
    link.chat();
    const std::string text = any_text(size, size);
    link.peer_sends(text);
    link.peer_sends("tail");
    REQUIRE(link.read_all(size + 4, at_a_time) == text + "tail");
  }
}

TEST_CASE("io_uring: a stream that is not read takes little, and holds up no other") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  uring_connection unread{worker};
  uring_connection other{worker};
  unread.chat();
  other.chat();

  // Short pieces fill no buffer, so only the backlog can stop the receive.
  const std::size_t piece = GENERATE(500U, 65536U);
  const std::string text = any_text(std::size_t{1} << 20, 1);
  const int little = 65536;
  setsockopt(unread.peer.number(), SOL_SOCKET, SO_SNDBUF, &little, sizeof little);
  std::size_t sent = 0;
  for (ssize_t taken = 0; taken >= 0 && sent < text.size();) {
    taken = send(unread.peer.number(), &text[sent], std::min(piece, text.size() - sent),
                 MSG_DONTWAIT | MSG_NOSIGNAL);
    sent += static_cast<std::size_t>(std::max<ssize_t>(taken, 0));
    worker.call([&] { worker.backend->poll(); });
  }
  int with_peer = 0;
  ioctl(unread.peer.number(), SIOCOUTQNSD, &with_peer);
  CHECK(sent <= static_cast<std::size_t>(with_peer) + unread.in_socket() + 65536);

  other.peer_sends("still");
  other.await_empty_socket();
  CHECK(other.read() == "still");
  CHECK(unread.read_all(sent) == text.substr(0, sent));
}

TEST_CASE("io_uring: running out of buffers loses nothing") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  std::deque<uring_connection> links;
  for (int count = 0; count < 20; ++count) {
    links.emplace_back(worker).chat();
  }
  const bool reading = GENERATE(false, true);
  std::vector<std::future<uring_connection::arrival>> first;
  for (std::size_t i = 0; reading && i < links.size(); ++i) {
    first.push_back(links[i].start_read(1));
  }

  // The worker is held, so it gives no buffer back. This is several times what it has.
  constexpr std::size_t size = 30'000;
  worker.call([&] {
    for (unsigned i = 0; i < links.size(); ++i) {
      links[i].peer_sends(any_text(size, i));
    }
  });
  for (unsigned i = 0; i < links.size(); ++i) {
    const std::string start = reading ? first[i].get().value_or("failed") : "";
    REQUIRE(start + links[i].read_all(size - start.size()) == any_text(size, i));
    links[i].chat();
    links[i].peer_sends("multishot again");
    links[i].await_empty_socket();
  }
}

TEST_CASE("io_uring: the end of a stream, or its failure, comes after the bytes before it") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  uring_connection link{worker};
  link.chat();
  link.peer_sends("last words");
  link.await_empty_socket();

  const bool reset = GENERATE(false, true);
  const linger abruptly{reset ? 1 : 0, 0};
  setsockopt(link.peer.number(), SOL_SOCKET, SO_LINGER, &abruptly, sizeof abruptly);
  link.peer.close();
  worker.call([&] { worker.backend->poll(); });
  CHECK(link.read_all(10, 3) == "last words");
  CHECK(link.read() == (reset ? uring_connection::arrival{} : ""));
}

TEST_CASE("io_uring: closing or abandoning ends a read that a multishot receive serves") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  uring_connection link{worker};
  uring_connection unread{worker};
  link.chat();
  unread.chat();
  auto waiting = link.start_read();
  const bool abandon = GENERATE(false, true);
  worker.call([&] {
    link.stream->close();
    unread.stream->close();
    if (abandon) {
      worker.backend->abandon();
    }
  });
  CHECK(waiting.get().value_or("").empty());
  CHECK(link.peer_reads_end());
}

TEST_CASE("io_uring: a stream that is destroyed under a multishot receive closes its socket") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  uring_connection link{worker};
  link.chat();
  const bool stop = GENERATE(false, true);
  worker.call([&] {
    link.peer_sends("for nobody");
    link.await_empty_socket();
    link.stream.reset();
    if (stop) {
      worker.backend->stop();
    }
  });
  CHECK(link.peer_reads_end());
}

/// As a kernel before 5.19 does, for this thread.
bool refuse_buffer_rings() {
  std::array<sock_filter, 4> program{
      {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
       BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_register, 0, 1),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)}};
  const sock_fprog filter{program.size(), program.data()};
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
         prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}

TEST_CASE("io_uring: without buffer rings each read is a plain receive") {
  NEEDS_MULTISHOT()
  uring_worker worker;
  bool injected = false;
  worker.call([&] { injected = refuse_buffer_rings(); });
  REQUIRE(injected);
  uring_connection link{worker};
  link.chat();
  link.peer_sends("waits");
  while (link.in_socket() < 5) {
    std::this_thread::yield();
  }
  CHECK(link.read() == "waits");
}

} // namespace uring_tests
