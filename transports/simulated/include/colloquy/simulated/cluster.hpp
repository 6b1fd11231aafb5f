#pragma once

/// \file
/// Several nodes on one thread, in virtual time.

#include <colloquy/runtime/as_task.hpp>
#include <colloquy/runtime/task.hpp>
#include <colloquy/simulated/hazards.hpp>
#include <colloquy/tcp/config.hpp>
#include <colloquy/tcp/node.hpp>

#include <chrono>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace colloquy {
namespace detail::simulated {

class deployment;
using node_main = std::function<task<>(tcp::node&)>;

template <class Function> task<> call_main(std::shared_ptr<Function> function, tcp::node& own) {
  auto work = (*function)(own);
  (void)co_await std::move(work);
}

template <class Function>
inline constexpr std::string_view not_a_node_function =
    "a cluster needs a function that takes a tcp::node& and returns a task, as in "
    "[&](tcp::node& node) { return process(node, more); }";

} // namespace detail::simulated

namespace testing {

/// What a simulated process does with its node. It returns a task, or anything else that a task can
/// await, whose result is discarded.
template <class Function>
concept node_function = std::move_constructible<Function> &&
                        awaitable_work<std::invoke_result_t<Function&, tcp::node&>>;

/// How a `cluster` ends a server, once the nodes that end by themselves have.
enum class ending : unsigned char {
  drain, ///< It calls `tcp::node::drain`, and waits for the function to return.
  stop,  ///< It interrupts the function, which kills its sessions with `errc::stopped`.
};

/// The bytes of one read from a simulated connection.
struct transfer {
  std::string_view from;            ///< The node that wrote them.
  std::string_view to;              ///< The node that reads them.
  std::chrono::nanoseconds at;      ///< The virtual time since the simulation began.
  std::span<const std::byte> bytes; ///< Valid only during the call.
};

/// Nodes that each run as a process of their own, and the network between them. The trial's seed
/// decides each delay, how bytes are cut into reads and writes, and the incidents.
///
/// Make it inside a scenario of `simulate` or `explore`. Misuse throws `std::logic_error`, or its
/// subclass `std::invalid_argument`.
class cluster {
public:
  /// With no nodes yet.
  explicit cluster(hazards allowed = {});
  cluster(const cluster&) = delete;
  cluster& operator=(const cluster&) = delete;
  ~cluster();

  /// Before `run`, adds a node that ends when `function` returns. The cluster keeps `function`, and
  /// calls it again after a restart.
  ///
  /// A node is reached at the `address` of each role that it accepts or serves; addresses are
  /// compared as text. Of a list, it takes the one that `listen` names, or else the first that is
  /// free. Any other `listen`, `tls`, `backend` and `busy_poll` have no effect. Throws
  /// `tcp::config_error` if the settings are wrong.
  template <node_function Function>
  void add(std::string name, tcp::config settings, Function function) {
    add_node(std::move(name), std::move(settings), untyped(std::move(function)), nullptr);
  }

  /// As `add`, for a node that runs for as long as any of those does.
  template <node_function Function>
  void add_server(std::string name, tcp::config settings, Function function,
                  ending how = ending::drain) {
    add_node(std::move(name), std::move(settings), untyped(std::move(function)), &how);
  }

  /// Starts the nodes, and waits until all have ended. If it is interrupted, or a node's function
  /// throws, it ends them all and then throws. It ignores a `session_error` that an earlier
  /// incident, an injected fault or the ending of a server can have caused.
  [[nodiscard]] task<> run();

  /// Has `wanted` happen at its time, or at once if that has passed, whatever the `hazards` say.
  /// Call it after adding the nodes that it names: before `run`, beside it, or from a node.
  void cause(incident wanted);

  /// Has `told` called for each read, until the run ends. It must not throw.
  void on_read(std::function<void(const transfer&)> told);

  /// The incidents so far, in order. One that found nothing to affect is left out.
  [[nodiscard]] const std::vector<incident>& history() const noexcept;

  /// \cond
  template <class Function>
    requires(!node_function<Function>)
  auto add(const std::string& /*name*/, const tcp::config& /*settings*/, Function /*function*/) {
    return COLLOQUY_DETAIL_ERROR(detail::simulated::not_a_node_function<Function>){};
  }
  template <class Function>
    requires(!node_function<Function>)
  auto add_server(const std::string& /*name*/, const tcp::config& /*settings*/,
                  Function /*function*/, ending /*how*/ = ending::drain) {
    return COLLOQUY_DETAIL_ERROR(detail::simulated::not_a_node_function<Function>){};
  }
  /// \endcond

private:
  template <class Function> static detail::simulated::node_main untyped(Function function) {
    return [kept = std::make_shared<Function>(std::move(function))](tcp::node& own) {
      return detail::simulated::call_main(kept, own);
    };
  }

  /// `how` is null unless it is a server.
  void add_node(std::string name, tcp::config settings, detail::simulated::node_main function,
                const ending* how);

  std::shared_ptr<detail::simulated::deployment> state_;
};

} // namespace testing
} // namespace colloquy
