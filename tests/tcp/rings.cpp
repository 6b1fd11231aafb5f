// The rings of shared memory, and a node whose peer misuses them. tests/fuzz/rings.cpp does worse.

#include "players.hpp"

#include <support/private_ring.hpp>

#include <runtime/spin_budget.hpp>
#include <shm/shared_rings.hpp>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <random>
#include <semaphore>
#include <vector>

namespace ring_tests {

using cq::detail::corrupt_ring;
using cq::detail::descriptor;
using cq::detail::ring_head;
using cq::detail::ring_reader;
using cq::detail::ring_side;
using cq::detail::ring_writer;
using cq::detail::shared_rings;

std::vector<std::byte> noise(std::size_t size, std::mt19937& random) {
  std::vector<std::byte> made(size);
  std::ranges::generate(made, [&] { return static_cast<std::byte>(random()); });
  return made;
}

/// From 1 byte to 8 KiB, with small ones as likely as large ones.
template <class Byte> std::span<Byte> any_start_of(std::span<Byte> all, std::mt19937& random) {
  const std::size_t most = std::size_t{2} << (random() % 13);
  return all.first(std::min(all.size(), 1 + (random() % most)));
}

TEST_CASE("a ring delivers each byte in order, and a side that sleeps is woken") {
  const unsigned seed = GENERATE(1U, 2U, 3U, 4U);
  private_ring memory{std::size_t{1024} << (2 * (seed - 1))};
  std::mt19937 random{seed};
  const std::vector<std::byte> sent = noise(300'000, random);
  std::vector<std::byte> received(sent.size());
  std::counting_semaphore<> wake_reader{0};
  std::counting_semaphore<> wake_writer{0};

  // Tries `step`, and sleeps as soon as that is in vain. A lost wake-up would hang.
  const auto work = [](auto rest, auto& side, auto& own, auto& other, std::mt19937 dice,
                       auto step) {
    for (bool sleeping = false; !rest.empty();) {
      const std::size_t count = step(any_start_of(rest, dice));
      rest = rest.subspan(count);
      if (count > 0 && side.owes_wake_up()) {
        other.release();
      }
      if (count == 0 && sleeping) {
        own.acquire();
      }
      sleeping = count == 0 && !sleeping;
      side.set_sleeping(sleeping);
    }
  };
  {
    const std::jthread writing{[&] {
      ring_writer out{memory.view()};
      work(std::span{sent}, out, wake_writer, wake_reader, std::mt19937{seed + 100},
           [&](std::span<const std::byte> from) { return out.write(from); });
    }};
    ring_reader in{memory.view()};
    work(std::span{received}, in, wake_reader, wake_writer, random,
         [&](std::span<std::byte> into) { return in.read(into); });
  }
  CHECK((received == sent));
}

TEST_CASE("a ring refuses each word that no honest peer writes") {
  private_ring memory{1024};
  ring_head& head = *memory.view().head;
  std::array<std::byte, 64> buffer{};
  SECTION("a stamp") {
    constexpr std::uint64_t first = std::uint64_t{1} << 32U;
    head.cells[0].stamp =
        GENERATE_COPY(as<std::uint64_t>{}, 1, first, first + 65, (2 * first) - 1, (2 * first) + 1);
    CHECK_THROWS_AS(ring_reader{memory.view()}.read(buffer), corrupt_ring);
  }
  SECTION("what was freed") {
    ring_writer out{memory.view()};
    for (int i = 0; i < 16; ++i) {
      REQUIRE(out.write(buffer) == buffer.size());
    }
    REQUIRE(out.write(buffer) == 0);
    head.freed = GENERATE(std::uint64_t{17} << 32U, std::uint64_t{1025}, ~std::uint64_t{0});
    CHECK_THROWS_AS(out.write(buffer), corrupt_ring);
  }
}

TEST_CASE("a worker seldom waits awake for a peer that never answers in time, until it does") {
  cq::detail::spin_budget waiter;
  const auto looks_in = [&](int messages, bool prompt) {
    int looks = 0;
    for (; messages > 0; --messages) {
      const bool looks_now = waiter.span() != 0s;
      looks += looks_now ? 1 : 0;
      if (!(prompt && looks_now)) {
        waiter.on_spin_end();
      }
      waiter.on_news();
    }
    return looks;
  };
  CHECK(looks_in(10'000, false) < 100);
  CHECK(looks_in(10'000, true) > 9800);
}

descriptor unix_socket_at(const std::string& address,
                          int (*call)(int, const sockaddr*, socklen_t)) {
  sockaddr_un name{.sun_family = AF_UNIX, .sun_path = {}};
  address.copy(name.sun_path, sizeof name.sun_path - 1, address.find(':') + 1);
  descriptor made = descriptor::open([] { return socket(AF_UNIX, SOCK_STREAM, 0); });
  wait_for([&] {
    return call(made.number(), reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0;
  });
  return made;
}

/// Yields how many turns it takes to be greeted. Each is longer than a worker may leave its
/// sockets.
cq::task<int> compute_until_greeted(std::string address) {
  co_await until([&] { return std::filesystem::exists(address.substr(address.find(':') + 1)); });
  const descriptor line = unix_socket_at(address, &connect);
  int turns = 0;
  for (char first = 0; recv(line.number(), &first, 1, MSG_DONTWAIT) != 1; ++turns) {
    const auto end = std::chrono::steady_clock::now() + 2ms;
    wait_for([&] { return std::chrono::steady_clock::now() >= end; });
    co_await cq::sleep(0s);
  }
  co_return turns;
}

TEST_CASE("a worker serves its sockets whenever a long computation gives way") {
  deployment net{GENERATE(as<std::string>{}, "unix", "shm")};
  cq::thread_pool pool{1};
  node b{net.of("B")};
  pool.spawn(pong(b));
  CHECK(std::get<0>(pool.run(compute_until_greeted(net.shared.roles["B"].address))) < 30);
}

TEST_CASE("a peer that scribbles on the shared memory loses only its own connection") {
  deployment net{"shm"};
  net.shared.handshake_timeout = 1h;
  net.shared.linger = 1ms;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  pool.spawn(b.serve<PingPong, B>(ponger));
  for (unsigned seed = 0; seed < 20; ++seed) {
    const descriptor line = unix_socket_at(net.shared.roles["B"].address, &connect);
    char signal = 0;
    REQUIRE(recv(line.number(), &signal, 1, MSG_PEEK) == 1);
    const std::unique_ptr<shared_rings> memory = shared_rings::receive(line.number());
    ring_head& own = *memory->written_by(ring_side::dialler).head;
    ring_head& other = *memory->written_by(ring_side::listener).head;
    std::mt19937_64 random{seed};
    do {
      // Half of the stamps are nearly right.
      const std::uint64_t cell = random() % 4;
      own.cells.at(cell).stamp =
          seed % 2 == 0 ? random() : ((cell + 1) << 32U) + (random() % 70'000);
      other.freed = random();
      other.reader_sleeps = 1;
      send(line.number(), "", 1, MSG_NOSIGNAL | MSG_DONTWAIT);
    } while (recv(line.number(), &signal, 1, MSG_DONTWAIT) != 0 && errno != ECONNRESET);
  }
  CHECK(std::get<0>(pool.run(ping(a))) == 3);
}

struct offer {
  std::string text = "COLLOQUY-RINGS\x01\x0a";
  bool with_file = true;
  off_t size = 2 * (sizeof(ring_head) + 1024);
  int seals = F_SEAL_SHRINK;
};

void send_offer(const descriptor& line, offer made) {
  const descriptor file = descriptor::open([] { return memfd_create("", MFD_ALLOW_SEALING); });
  REQUIRE(ftruncate(file.number(), made.size) == 0);
  REQUIRE(fcntl(file.number(), F_ADD_SEALS, made.seals) == 0);
  iovec part{made.text.data(), made.text.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  const cmsghdr header{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
  const int number = file.number();
  std::memcpy(control.data(), &header, sizeof header);
  std::memcpy(&control.at(CMSG_LEN(0)), &number, sizeof number);
  const msghdr letter{nullptr, 0, &part, 1, control.data(), made.with_file ? control.size() : 0, 0};
  REQUIRE(sendmsg(line.number(), &letter, MSG_NOSIGNAL) > 0);
}

TEST_CASE("a node takes no memory that could hurt it") {
  const auto [made, told] = GENERATE(table<offer, std::string>({
      {{.seals = F_SEAL_GROW}, "not a sealed memfd"},
      {{.with_file = false}, "not a sealed memfd"},
      {{.seals = F_SEAL_SHRINK | F_SEAL_WRITE}, "not a sealed memfd"},
      {{.size = 4096}, "the wrong size"},
      {{.text = "COLLOQUY-RINGS\x02\x0a"}, "version 2"},
      {{.text = "COLLOQUY-RINGS\x01\x40"}, "size 64"},
      {{.text = "HTTP/1.1 400 Bad Request"}, "offers no shared memory"},
  }));
  deployment net{"shm"};
  const descriptor door = unix_socket_at(net.shared.roles["B"].address, &bind);
  REQUIRE(listen(door.number(), 1) == 0);
  cq::thread_pool pool{1};
  node a{net.of("A")};
  auto running = pool.spawn(attempt(ping(a)));
  const int accepted = accept(door.number(), nullptr, nullptr);
  const descriptor line = descriptor::open([&] { return accepted; });
  send_offer(line, made);
  const auto [ended] = running.join();
  check_killed(ended, cq::errc::handshake_failed, "B");
  CHECK_THAT(ended.what, mentions(told));
}

TEST_CASE("a node that takes unix: for shm:, or the reverse, is told so") {
  const auto [listens, dials, told] = GENERATE(table<std::string, std::string, std::string>(
      {{"unix", "shm", "does it listen at a unix: address?"},
       {"shm", "unix", "its address must start with shm:"}}));
  deployment net{listens};
  cq::tcp::config mistaken = net.of("A");
  mistaken.roles["B"].address.replace(0, listens.size(), dials);
  cq::thread_pool pool{1};
  node a{mistaken};
  node b{net.of("B")};
  pool.spawn(pong(b));
  const auto [ended] = pool.run(attempt(ping(a)));
  check_killed(ended, cq::errc::handshake_failed, "B");
  CHECK_THAT(ended.what, mentions(told));
}

/// Two calls of `getppid` enclose the part whose system calls are counted.
cq::task<> traced_pings(node& own, int rounds, std::chrono::milliseconds pause) {
  auto s = co_await own.connect<PingPong, A>();
  Pong pong;
  for (int i = -10; i < rounds; ++i) {
    if (i == 0) {
      getppid();
    }
    s = co_await std::move(s).send<Ping>(i).recv(pong);
  }
  if (pause != 0s) {
    co_await cq::sleep(pause);
  }
  getppid();
  CHECK(pong.n == rounds);
  (void)co_await std::move(s).send<Quit>().close();
}

// tests/wire/test_system_calls.py runs this under strace.
TEST_CASE("traced", "[.]") {
  deployment net{"shm"};
  net.shared.peer_timeout = 1h;
  const auto run = [&](std::size_t workers, int rounds, std::chrono::milliseconds pause) {
    cq::thread_pool pool{workers};
    node a{net.of("A")};
    node b{net.of("B")};
    pool.run(cq::spread, traced_pings(a, rounds, pause), pong(b));
  };
  SECTION("busy") { run(1, 20'000, 0s); }
  SECTION("idle") { run(2, 1, 500ms); }
  SECTION("polling") {
    net.shared.busy_poll = 10min;
    run(2, 500, 0s);
  }
}

} // namespace ring_tests
