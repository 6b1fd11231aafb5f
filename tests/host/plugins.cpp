#include "programs/plugin.hpp"

#include <support/outcome.hpp>

#include <dlfcn.h>

#include <utility>

#if COLLOQUY_PLUGIN_HAS_OWN_COPY

namespace plugin_tests {

using namespace plugged;

const plugin& loaded() {
  void* const library = dlopen(COLLOQUY_PLUGIN, RTLD_NOW | RTLD_LOCAL);
  REQUIRE(library != nullptr);
  return *static_cast<const plugin*>(dlsym(library, "offered"));
}

void check_refused(const outcome& told) {
  CHECK_THAT(told.what, mentions("another copy of Colloquy"));
}

cq::role<> listen(cq::endpoint<Telling, Asker> s) {
  co_return co_await std::move(s).recv(std::ignore).close();
}

TEST_CASE("a plugin with its own copy of the library runs its own sessions") {
  const plugin& other = loaded();
  CHECK(other.play_alone(5) == 5);
  const auto [from_a_worker] =
      cq::thread_pool{1}.run(cq::offload([&] { return other.play_alone(6); }));
  CHECK(from_a_worker == 6);
}

TEST_CASE("a plugin's role is refused by name, and its peer is not left waiting") {
  const plugin& other = loaded();
  cq::thread_pool pool{1};
  auto [asker, teller] = cq::open<Telling>();
  auto listening = pool.spawn(attempt(listen(std::move(asker))));
  pool.run(cq::sleep(1ms));
  cq::role<> foreign = other.make_role(std::move(teller));
  if (GENERATE(false, true)) {
    check_refused(attempt_call([&] { return pool.run(std::move(foreign)); }));
  } else {
    check_refused(std::get<0>(pool.run(attempt(std::move(foreign)))));
  }
  CHECK(!std::get<0>(listening.join()).ok);
}

TEST_CASE("a plugin is refused its host's endpoint, pool and node by name") {
  const plugin& other = loaded();
  cq::thread_pool pool{1};
  auto [asker, teller] = cq::open<Telling>();
  auto listening = pool.spawn(attempt(listen(std::move(asker))));
  check_refused(attempt_call([&, &s = teller] { other.play_on_own_pool(std::move(s)); }));
  check_refused(std::get<0>(listening.join()));

  check_refused(attempt_call([&] { other.run_on(pool); }));
  cq::tcp::node node{{}};
  check_refused(attempt_call([&] { other.connect_with(node); }));
}

} // namespace plugin_tests

#endif
