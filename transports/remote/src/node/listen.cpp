// `listen`. The first core does it, and the calling task waits for the result.

#include "addresses.hpp"
#include "node_state.hpp"

#include <runtime/change_signal.hpp>

#include <atomic>
#include <utility>

namespace colloquy::detail {
namespace {

struct listen_result {
  std::string bound;
  std::exception_ptr failure;
  std::atomic<bool> given{false};
  change_signal changed;
};

} // namespace

task<std::string> listen_for(std::shared_ptr<node_state> node, std::string_view role) {
  const std::string setting = listen_address(node->setup().settings, portable(role));
  if (setting.empty()) {
    throw tcp::config_error{"the configuration gives no address for " + portable(role)};
  }
  const node_state::lease in_use{*node};
  const auto own = std::make_shared<listen_result>();
  const bool posted = in_use.core().post([setting, own](node_core& home) {
    home.listen(setting, [own](const std::string& bound, const std::exception_ptr& failure) {
      own->bound = bound;
      own->failure = failure;
      own->given = true;
      own->changed.notify();
    });
  });
  if (!posted) {
    throw node_core::shutting_down();
  }
  while (!own->given) {
    co_await own->changed.next();
  }
  if (own->failure) {
    std::rethrow_exception(std::exchange(own->failure, nullptr));
  }
  co_return own->bound;
}

} // namespace colloquy::detail
