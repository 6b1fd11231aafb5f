#pragma once

/// \file
/// One process's share of a deployment.

#include <colloquy/local/mesh.hpp>
#include <colloquy/remote/casting.hpp>
#include <colloquy/runtime/take.hpp>
#include <colloquy/runtime/task.hpp>
#include <colloquy/session/endpoint.hpp>
#include <colloquy/session/options.hpp>
#include <colloquy/tcp/config.hpp>
#include <colloquy/tcp/mistakes.hpp>
#include <colloquy/tcp/routing.hpp>
#include <colloquy/tcp/serving.hpp>

#include <array>
#include <concepts>
#include <functional>
#include <memory>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace colloquy {
namespace detail {

struct node_setup;
std::shared_ptr<node_state> make_node_state(node_setup&& setup);

template <class P, class... Roles>
struct joined_as : std::type_identity<std::tuple<endpoint<P, Roles>...>> {};
template <class P, class Role> struct joined_as<P, Role> : std::type_identity<endpoint<P, Role>> {};

} // namespace detail

namespace tcp {

/// Plays roles in sessions whose other roles are in other processes. Sessions between two nodes
/// share a connection. All members are safe from any thread.
///
/// A node does its I/O on the pool of the first task that uses it.
class node {
public:
  /// Throws `config_error` if the settings are wrong, the TLS files unusable, or the chosen back
  /// end refused. It listens for a role from the first `listen`, `accept` or `serve` of it.
  explicit node(config settings);
  node(const node&) = delete;
  node& operator=(const node&) = delete;

  /// Kills the sessions that still run, with `errc::stopped`, and closes the connections within
  /// `config::linger`. Roles that may crash do so instead, and have as long again for their last
  /// messages. Off the workers it waits for that; otherwise the pool's destructor does.
  ~node();

  /// Starts a session as `Roles`, and yields their endpoints once all the other roles have joined,
  /// or their node has promised them a seat: one endpoint, or a tuple of several. Dialling is
  /// retried until `config::setup_timeout`. Throws `session_error` if the session cannot be set up,
  /// and `config_error` if this node's configuration is why.
  template <session_protocol P, class... Roles>
    requires detail::playable<P, Roles...>
  auto connect(const options& limits = {}) {
    return endpoints<P, Roles...>(detail::connect_session(state_, cast<P, Roles...>(limits)));
  }

  /// The same, with addresses or metadata for this session.
  template <session_protocol P, class... Roles>
    requires detail::playable<P, Roles...>
  auto connect(const options& limits, const routing& how) {
    return endpoints<P, Roles...>(
        detail::connect_session(state_, routed(cast<P, Roles...>(limits), how)));
  }

  /// As `connect`, for roles that have no address: meets the other nodes that give the same `key`,
  /// at the role that accepts or serves. It waits for them until either node's
  /// `config::setup_timeout`. Throws `std::invalid_argument` for a key of more than 1,024 bytes.
  template <session_protocol P, class... Roles>
    requires detail::playable<P, Roles...>
  auto join(std::string key, const options& limits = {}) {
    return endpoints<P, Roles...>(
        detail::join_session(state_, cast<P, Roles...>(limits), std::move(key)));
  }

  /// The same, with addresses. Only `serving::admit` sees the metadata.
  template <session_protocol P, class... Roles>
    requires detail::playable<P, Roles...>
  auto join(std::string key, const options& limits, const routing& how) {
    return endpoints<P, Roles...>(
        detail::join_session(state_, routed(cast<P, Roles...>(limits), how), std::move(key)));
  }

  /// As `connect`, but joins the next session to which `Roles` are invited. It waits for an
  /// invitation until it is interrupted, the stop token of `limits` fires, or the node drains.
  template <session_protocol P, class... Roles>
    requires detail::playable<P, Roles...>
  auto accept(const options& limits = {}) {
    return endpoints<P, Roles...>(detail::accept_session(state_, cast<P, Roles...>(limits)));
  }

  /// Joins each session to which `Roles` are invited, and runs `play(endpoints...)` for it.
  /// Connections are spread over the pool, so `play` may be called on several threads at once. One
  /// that fails is reported and does not affect the others. It should take each endpoint by value.
  /// If it takes one by rvalue reference, only the coroutine that it is or returns may borrow that.
  ///
  /// After `drain`, or when the stop token of `limits` has killed the sessions, it waits for those
  /// that still run and yields the totals. If it is interrupted, it kills them, waits, and throws.
  template <session_protocol P, class... Roles, class Function>
    requires detail::playable<P, Roles...> &&
             detail::player<detail::passed_value<Function>, P, Roles...>
  task<served> serve(Function&& play, const options& limits = {}, const serving& how = {}) {
    static_assert(detail::safe_to_await<Function>());
    auto kept = std::make_shared<detail::passed_value<Function>>(
        detail::pass(std::forward<Function>(play)));
    auto start = [kept](detail::session& joined) {
      try {
        return playing<P, Roles...>(*kept, joined);
      } catch (...) {
        ((void)endpoint_of<P, Roles>(joined), ...); // without a frame, nothing else would drop them
        throw;
      }
    };
    return detail::serve_sessions(
        state_, cast<P, Roles...>(limits),
        {std::move(start), how.max_sessions_, how.on_failure_, how.admit_});
  }

  /// Listens for `Role` now, and yields the address, with the port that the system chose for a 0.
  /// Invitations wait for an `accept` or a `serve`. Throws `config_error` if it cannot listen, and
  /// `errc::stopped` after `drain`.
  template <class Role> task<std::string> listen() {
    return detail::listen_for(state_, role_name<Role>);
  }

  /// Takes no more invitations, for good: each `serve` ends when its sessions have, and each
  /// waiting `accept` throws `errc::stopped`. The node frees its addresses and tells its callers,
  /// who then dial anew.
  void drain();

  /// Its sessions, their durations, its bytes, connections and refusals, in Prometheus's text
  /// format.
  [[nodiscard]] std::string metrics() const;

  /// The back end in use: never `backend::automatic`.
  [[nodiscard]] tcp::backend backend() const noexcept;

  /// \cond
  template <std::same_as<detail::node_setup> Setup>
  explicit node(Setup setup) : state_{detail::make_node_state(std::move(setup))} {}
  [[nodiscard]] const auto& colloquy_state() const noexcept { return state_; }

  // Fallbacks, which explain a wrong call; see support/refuse.hpp.
  template <class P, class... Roles>
    requires(!detail::playable<P, Roles...>)
  auto connect(const options& /*limits*/ = {}, const routing& /*how*/ = {}) {
    return COLLOQUY_DETAIL_ERROR(detail::cannot_play<P, Roles...>()){};
  }
  template <class P, class... Roles>
    requires(!detail::playable<P, Roles...>)
  auto join(const std::string& /*key*/, const options& /*limits*/ = {},
            const routing& /*how*/ = {}) {
    return COLLOQUY_DETAIL_ERROR(detail::cannot_play<P, Roles...>()){};
  }
  template <class P, class... Roles>
    requires(!detail::playable<P, Roles...>)
  auto accept(const options& /*limits*/ = {}) {
    return COLLOQUY_DETAIL_ERROR(detail::cannot_play<P, Roles...>()){};
  }
  template <class P, class... Roles, class Function>
    requires(!detail::playable<P, Roles...>) ||
            (!detail::player<detail::passed_value<Function>, P, Roles...>)
  auto serve(Function&& /*play*/, const options& /*limits*/ = {}, const serving& /*how*/ = {}) {
    return COLLOQUY_DETAIL_ERROR(
        detail::cannot_serve<detail::passed_value<Function>, P, Roles...>()){};
  }
  template <class P, class... Roles, class Function, class Other>
    requires(!std::is_convertible_v<Other, const options&>)
  auto serve(Function&& /*play*/, Other&& /*not options*/, ...) {
    return COLLOQUY_DETAIL_ERROR(
        "after its function, serve takes only options and then serving, as in serve<...>(play, {}, "
        "serving{}); bind anything else in a lambda",
        detail::dependent<Other>){};
  }
  /// \endcond

private:
  template <class P, class... Roles> static detail::casting cast(const options& limits) {
    static_assert(detail::can_travel<P, Roles...>());
    static constexpr std::array<std::size_t, sizeof...(Roles)> roles{
        detail::side<P, Roles>::role...};
    return {&detail::manifest_of<P, Roles...>(), roles, limits.colloquy_settings(),
            [](const detail::settings& chosen, const std::vector<bool>& local) -> detail::session& {
              return detail::mesh_of<P>().open(chosen, local);
            }};
  }

  static detail::casting routed(detail::casting wanted, const routing& how);

  template <class P, class Role> static endpoint<P, Role> endpoint_of(detail::session& joined) {
    return endpoint<P, Role>{&joined.port_of(detail::side<P, Role>::role)};
  }

  template <class P, class... Roles>
  static task<typename detail::joined_as<P, Roles...>::type>
  endpoints(task<detail::session*> joining) {
    detail::session* const joined = co_await joining;
    co_return typename detail::joined_as<P, Roles...>::type{endpoint_of<P, Roles>(*joined)...};
  }

  template <class Endpoint, runnable Work>
  static void drop_unless_borrowed(Endpoint& end, const Work& work) noexcept {
    if (end.colloquy_port() != nullptr && !work.colloquy_borrows(*end.colloquy_port())) {
      const Endpoint dropped{std::move(end)};
    }
  }

  /// The endpoints live in this frame, so that the task of `play` can borrow them. One that it
  /// neither owns nor borrows is dropped before the wait, or its peers would wait for it too. That
  /// is also why the call is not inside the `co_await`, where its parameters would live on.
  template <class P, class... Roles, class Function>
  static task<> playing(Function& play, detail::session& joined) {
    std::tuple<endpoint<P, Roles>...> ends{endpoint_of<P, Roles>(joined)...};
    auto work = std::apply(play, std::move(ends));
    (drop_unless_borrowed(std::get<endpoint<P, Roles>>(ends), work), ...);
    (void)co_await std::move(work);
  }

  std::shared_ptr<detail::node_state> state_;
};

} // namespace tcp
} // namespace colloquy
