// Which certificates are accepted, and what is said about the others.

#include "players.hpp"

#include <filesystem>

#if COLLOQUY_WITH_TLS
namespace certificate_tests {

const std::filesystem::path& folder() {
  static const std::filesystem::path made = COLLOQUY_CERTIFICATES;
  return made;
}

outcome call(const cq::tcp::config& dialling, const cq::tcp::config& listening) {
  cq::thread_pool pool{1};
  node a{dialling};
  node b{listening};
  auto serving = pool.spawn(b.serve<PingPong, B>(ponger));
  return std::get<0>(pool.run(attempt(ping(a))));
}

TEST_CASE("a name matches a whole DNS or URI name of the certificate and nothing else") {
  struct trial {
    const char *shown, *allowed, *refusal;
  };
  for (const auto& [shown, allowed, refusal] :
       {trial{"A", "a.TEST", ""}, trial{"A", "C.test, A.test", ""}, trial{"nameless", "*", ""},
        trial{"spiffe", "spiffe://shop.test/a", ""}, trial{"spiffe", "spiffe.test", ""},
        trial{"spiffe", "spiffe://shop.test/A", "does not bear the name"},
        trial{"A", "B.test,C.test", "any of the names"},
        trial{"nameless", "nameless.test", "a common name does not count"},
        trial{"below", ".A.test", "does not bear"}, trial{"below", "*.A.test", "does not bear"},
        trial{"wildcard", "x.A.test", "does not bear"}, trial{"stranger", "*", "unknown ca"}}) {
    INFO(shown << " for " << allowed);
    deployment net{"epoll with TLS"};
    net.shared.roles["A"].certificate_name = allowed;
    const outcome told = call(net.of(shown), net.of("B"));
    CHECK(told.ok == (*refusal == '\0'));
    CHECK_THAT(told.what, mentions(refusal));
  }
}

TEST_CASE("an intermediate may be the authority, and then its sibling is none") {
  deployment net{"epoll with TLS"};
  cq::tcp::config listening = net.of("east-B");
  CHECK(call(net.of("west-A"), listening).ok);
  listening.tls.ca = folder() / "east.pem";
  CHECK(call(net.of("east-A"), listening).ok);
  CHECK(call(net.of("west-A"), listening).code == cq::errc::handshake_failed);
  CHECK(call(net.of("A"), listening).code == cq::errc::handshake_failed);
}

TEST_CASE("an encrypted key and a missing usage are named") {
  deployment net{"epoll with TLS"};
  CHECK_THROWS_WITH(node{net.of("locked")}, mentions("locked.key: it is encrypted"));
  CHECK_THAT(call(net.of("listener-only"), net.of("B")).what,
             mentions("this node's certificate lacks the extended key usage clientAuth"));
  CHECK_THAT(net.log(), mentions("does not allow the extended key usage clientAuth"));
}

TEST_CASE("new connections use the files as they are now, unless those are unusable") {
  deployment net{"epoll with TLS"};
  const scratch_folder own;
  const auto install = [&](const std::string& name, const std::string& ending) {
    std::filesystem::copy_file(folder() / (name + ending), own.path / "new");
    std::filesystem::rename(own.path / "new", own.path / ("own" + ending));
  };
  install("C", ".pem");
  install("C", ".key");
  cq::tcp::config listening = net.of("B");
  listening.tls.certificate = own.path / "own.pem";
  listening.tls.key = own.path / "own.key";
  cq::thread_pool pool{1};
  node b{listening};
  auto serving = pool.spawn(b.serve<PingPong, B>(ponger));
  node a{net.of("A")}; // It gives up a connection on which it was shown the wrong name.
  const auto call_anew = [&] { return std::get<0>(pool.run(attempt(ping(a)))); };

  CHECK_THAT(call_anew().what, mentions("does not bear the name B.test"));
  install("B", ".pem");
  CHECK_THAT(call_anew().what, mentions("does not bear the name B.test"));
  CHECK_THAT(net.log(), mentions("the old ones stay in use: cannot use tls.key"));
  install("B", ".key");
  CHECK(call_anew().ok);
  CHECK_THAT(net.log(), mentions("new connections use them"));
}

} // namespace certificate_tests
#endif
