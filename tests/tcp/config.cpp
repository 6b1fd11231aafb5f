#include <support/deployment.hpp>
#include <support/scratch.hpp>

#include <node/addresses.hpp>

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <array>
#include <cstdlib>
#include <thread>

// NOLINTBEGIN(concurrency-mt-unsafe): the environment changes while no other thread runs
namespace config_tests {

using cq::tcp::config;

template <class... Protocols> config load(std::string_view text) {
  return config::load<Protocols...>(scratch_folder{}.write("deploy.toml", text));
}

TEST_CASE("every setting is read") {
  const config read = load(R"(backend = "io_uring"
allow_plaintext = true
share_exception_text = true
setup_timeout = "1.5 min"
handshake_timeout = "2s"
peer_timeout = "300 ms"
linger = "1 h"
busy_poll = "50us"
[tls]
certificate = "a.pem"
key = "/keys/a.key"
ca = "ca.pem"
[limits]
message_size = "2 MiB"
nesting = 9
channel_buffer = 0x1000
node_buffer = "1GiB"
connections = 1_000
pending_handshakes = 3
half_joined_sessions = 4
[roles.B]
address = "[::1]:7001"
listen = "0.0.0.0:7002"
certificate_name = "b.example"
)");
  CHECK((read.backend == cq::tcp::backend::io_uring && read.allow_plaintext &&
         read.share_exception_text));
  CHECK(std::array{read.setup_timeout, read.handshake_timeout, read.peer_timeout, read.linger,
                   read.busy_poll} ==
        std::array<std::chrono::microseconds, 5>{90s, 2s, 300ms, 1h, 50us});
  CHECK(read.tls.key == "/keys/a.key");
  CHECK(read.tls.ca.parent_path().filename().string().starts_with("colloquy-"));
  const auto& limits = read.limits;
  CHECK(std::array{limits.message_size, limits.nesting, limits.channel_buffer, limits.node_buffer,
                   limits.connections, limits.pending_handshakes, limits.half_joined_sessions} ==
        std::array<std::size_t, 7>{2U << 20U, 9, 4096, 1U << 30U, 1000, 3, 4});
  const auto& b = read.roles.at("B");
  CHECK(b.address + b.listen + b.certificate_name == "[::1]:70010.0.0.0:7002b.example");
}

TEST_CASE("a file reads the same however it was saved") {
  const std::string_view plain = "[roles.B]\r\naddress = \"host:7\"";
  for (const std::string& saved :
       {std::string{plain}, "\xef\xbb\xbf" + std::string{plain}, utf16(plain, false, true),
        utf16(plain, true, true), utf16(plain, false, false), "# caf\xe9\r" + std::string{plain}}) {
    CHECK(load(saved).roles.at("B").address == "host:7");
  }
}

TEST_CASE("a mistake is reported with its line") {
  CHECK_THROWS_WITH(load("[roles.B]\nadress = \"a:1\""),
                    mentions("deploy.toml:2: unknown key adress; did you mean address?"));
  CHECK_THROWS_WITH(load("\n[role.B]"), mentions(":2: unknown key role; did you mean roles?"));
  CHECK_THROWS_WITH(load("[roles.B]\nbackend = \"epoll\""), mentions("belongs at the top"));
  CHECK_THROWS_WITH(load<PingPong>("\n\n[roles.b]"),
                    mentions(":3: unknown role b; did you mean B?"));
  for (const std::string address : {"a:0", "a:65536", "a:-1", "a:http", "a:"}) {
    CHECK_THROWS_WITH(load("[roles.B]\naddress = \"" + address + "\""),
                      mentions(":2: bad value") && mentions("from 1 to 65535"));
  }
  CHECK_THROWS_WITH(load("roles.B.address = 7001"), mentions("host:port"));
  CHECK_THROWS_WITH(load("roles.B.address = \"::1:7001\""), mentions("in brackets"));
  CHECK_THROWS_WITH(load("roles.B.address = \"tcp://a:1\""), mentions("without a scheme"));
  CHECK_THROWS_WITH(load("roles.B = \"a:1\""), mentions("must be a table"));
  CHECK_THROWS_WITH(load("setup_timeout = 30"), mentions("with its unit"));
  CHECK_THROWS_WITH(load("limits.message_size = \"16 MB\""), mentions("MiB"));
  CHECK_THROWS_WITH(load("\nroles.B.address = 127.0.0.1:7001"),
                    mentions(":2: ") && mentions("go in quotes"));
  CHECK_THROWS_WITH(load("limits.nesting = 0"), mentions("from 1 to 255"));
  CHECK_THROWS_WITH(load("tls.key = \"k\""), mentions("tls.certificate is missing"));
  CHECK_THROWS_WITH(load("\n[roles"), mentions("deploy.toml:2: "));
  CHECK_THROWS_WITH(load("\"\\u001b[2J\" = 1"), mentions("unknown key \\x1b[2J"));
  CHECK_THROWS_WITH(load(std::string(2 << 20, '#')), mentions("larger than the limit"));
  std::string deep;
  for (int i = 0; i < 100'000; ++i) {
    deep += "a.";
  }
  CHECK_THROWS_WITH(load(deep + "a = 1"), mentions("dots"));
  CHECK_THROWS_WITH(load(deep + "a: = 1"), mentions("expected"));
  std::string replicas;
  for (int i = 0; i < 256; ++i) {
    replicas += "\"127.0.0." + std::to_string(i) + ":1\", ";
  }
  CHECK_NOTHROW(load("roles.B.address = [" + replicas + "]"));
  CHECK_THROWS_WITH(config::load("/no/such.toml"),
                    "cannot read /no/such.toml: No such file or directory");
}

TEST_CASE("an address may name a socket's file, or a network of the program's own") {
  const scratch_folder folder;
  const auto address = [&](const std::string& text, const cq::tcp::network_map& own = {}) {
    const auto file = folder.write("deploy.toml", "roles.B.address = '" + text + "'");
    return config::load(file, own).roles.at("B").address;
  };
  CHECK(address("shm:/run/b") == "shm:/run/b");
  CHECK(address("unix:b") == "unix:" + (folder.path / "b").string());
  CHECK(address("unix:7001") == "unix:7001");
  CHECK(address("pipe://any thing", {{"pipe", std::make_shared<pipe_network>()}}) ==
        "pipe://any thing");
  for (const std::string unknown : {"pipe://any thing", "pipe:x", "pipe:127.0.0.1:80"}) {
    CHECK_THROWS_WITH(address(unknown), mentions("config::networks"));
  }
  CHECK_THROWS_WITH(address("shm:run/"), mentions("not of a folder"));
  CHECK(config::load(
            std::filesystem::relative(folder.write("near.toml", "roles.B.address = 'shm:b'")))
            .roles.at("B")
            .address.starts_with("shm:/"));
  CHECK_THROWS_WITH(address("shm:"),
                    mentions(":1: bad value") && mentions("must follow the colon"));
  CHECK(address("shm:/" + std::string(106, 'x')).size() == 111);
  CHECK_THROWS_WITH(address("shm:/" + std::string(107, 'x')), mentions("has 108 bytes"));

  CHECK(load("socket_mode = '0660'").socket_mode == std::filesystem::perms{0660});
  for (const std::string wrong : {"660", "'0888'", "'rw'", "'4777'"}) {
    CHECK_THROWS_WITH(load("socket_mode = " + wrong), mentions(":1: bad value"));
  }
}

TEST_CASE("a role may have several addresses and several certificate names") {
  const scratch_folder folder;
  const auto role = [&](const std::string& text) {
    return config::load(folder.write("a,b/deploy.toml", "[roles.B]\n" + text)).roles.at("B");
  };
  CHECK(role("address = ['a:1', '[::1]:2']").address == "a:1,[::1]:2");
  CHECK(role("address = 'a:1 , b:2'").address == "a:1,b:2");
  const std::string file = "unix:" + (folder.path / "a,b/s").string();
  CHECK(cq::detail::addresses_in(role("address = ['unix:s', 'a:1']").address) ==
        std::vector<std::string>{file, "a:1"});
  CHECK(role("certificate_name = ['a', 'spiffe://b/c']").certificate_name == "a,spiffe://b/c");
  CHECK(role("listen = '0.0.0.0:0'").listen == "0.0.0.0:0");

  CHECK_THROWS_WITH(role("address = ['a:1', 'b']"),
                    mentions(":2: ") && mentions("in \"b\", write"));
  CHECK_THROWS_WITH(role("address = 'a:1,'"), mentions("in \"\", write"));
  CHECK_THROWS_WITH(role("address = []"), mentions("at least one"));
  CHECK_THROWS_WITH(role("address = [1, 2]"), mentions("in quotes"));
  CHECK_THROWS_WITH(role("certificate_name = 'a,,b'"), mentions("is empty"));
  CHECK_THROWS_WITH(load("linger = ['1 s']"), mentions("single value"));
  std::string crowd = "a:1";
  for (int port = 2; port <= 257; ++port) {
    crowd += ",a:" + std::to_string(port);
  }
  CHECK_THROWS_WITH(role("address = '" + crowd + "'"), mentions("more than 256 addresses"));
}

TEST_CASE("the words of a file ignore letter case") {
  const config read = load(R"(Backend = "IO_URING"
ALLOW_PLAINTEXT = "True"
Linger = "3 S"
[Limits]
Message_Size = "2 mib"
[ROLES.B]
Address = "Unix:/run/B"
)");
  CHECK((read.backend == cq::tcp::backend::io_uring && read.allow_plaintext && read.linger == 3s));
  CHECK(read.limits.message_size == 2U << 20U);
  CHECK(read.roles.at("B").address == "Unix:/run/B");
  CHECK_THROWS_WITH(load("Linger = '1 s'\nlinger = '2 s'"),
                    mentions(":2: linger is also given as Linger"));
}

TEST_CASE("the app table is the user's own") {
  const config read = load(R"([app]
Greeting = "hi"
linger = 5
[app.may]
"a.test" = ["get", "put"]
)");
  CHECK(read.app ==
        decltype(read.app){{"Greeting", "hi"}, {"linger", "5"}, {"may.a.test", "get,put"}});
  CHECK(load("app.rates = [0.1, 2.0]").app.at("rates") == "0.1,2.0");
  CHECK_THROWS_WITH(load("[app]\n\"a.b\" = 1\na.b = 2"), mentions("app.a.b is given twice"));
  CHECK(read.linger == config{}.linger);
}

TEST_CASE("the environment overrides the file") {
  const auto load_with = [](const char* name, const char* value) {
    setenv(name, value, 1);
    const std::unique_ptr<const char, int (*)(const char*)> unset{name, &unsetenv};
    return load("[roles.MyShop]\naddress = \"a:1\"");
  };
  CHECK(load_with("COLLOQUY_ROLES_MYSHOP_ADDRESS", "b:2").roles.at("MyShop").address == "b:2");
  CHECK(load_with("COLLOQUY_ROLES_BANK_CERTIFICATE_NAME", "c").roles.at("BANK").certificate_name ==
        "c");
  CHECK(load_with("COLLOQUY_LIMITS_NESTING", "5").limits.nesting == 5);
  CHECK(load_with("COLLOQUY_PEER_TIMEOUT", "1s").peer_timeout == 1s);
  CHECK(load_with("COLLOQUY_SERVICE_HOST", "anything").roles.size() == 1);
  CHECK_THROWS_WITH(load_with("COLLOQUY_ROLES_MYSHOP_ADRESS", "b:2"), mentions("no such setting"));
  CHECK_THROWS_WITH(load_with("COLLOQUY_BACKEND", "kqueue"),
                    mentions("COLLOQUY_BACKEND=kqueue: write auto, epoll"));
}

TEST_CASE("a variable names a known role") {
  setenv("COLLOQUY_ROLES_B_ADDRESS", "b:2", 1);
  CHECK(load<Once>("").roles.at("B").address == "b:2");
  CHECK_THROWS_WITH((load<protocol<roles<A, C>, msg<A, C, Ping>>>("")),
                    mentions("COLLOQUY_ROLES_B_ADDRESS=b:2: unknown role B"));
  unsetenv("COLLOQUY_ROLES_B_ADDRESS");
}

/// As a container's default seccomp profile does, for this thread and those that it starts.
bool refuse_io_uring() {
  std::array<sock_filter, 4> program{
      {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
       BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)}};
  const sock_fprog filter{program.size(), program.data()};
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
         prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}

TEST_CASE("where io_uring is refused auto uses epoll and an explicit request fails") {
  bool injected = false;
  outcome explicitly;
  auto automatic = cq::tcp::backend::automatic;
  std::thread{[&] {
    injected = refuse_io_uring();
    config wanted;
    automatic = cq::tcp::node{wanted}.backend();
    wanted.backend = cq::tcp::backend::io_uring;
    explicitly = attempt_call([&] { return cq::tcp::node{wanted}.backend(); });
  }}.join();
  REQUIRE(injected);
  CHECK(automatic == cq::tcp::backend::epoll);
  CHECK_THAT(explicitly.what, mentions("io_uring\" is not available here"));
}

} // namespace config_tests
// NOLINTEND(concurrency-mt-unsafe)
