#pragma once

#include "world.hpp"

#include <colloquy/tcp/serving.hpp>
#include <session/causes.hpp>
#include <support/user_text.hpp>

#include <mutex>
#include <shared_mutex>
#include <string>
#include <utility>

namespace colloquy::detail {

/// Calls the `admit` function of a `serve`, from any worker, until the `serve` has ended.
class admit_hook {
public:
  admit_hook(const node_setup& setup, tcp::admit_function decide)
      : setup_{setup}, admits_all_{!decide}, decide_{std::move(decide)} {}

  /// Empty if the session is admitted.
  [[nodiscard]] std::string objection(const tcp::peer_info& who,
                                      const tcp::metadata_map& metadata) {
    if (admits_all_) {
      return {};
    }
    const std::string refused = "it does not admit this session";
    const std::shared_lock lock{mutex_};
    if (!decide_) {
      return "it has stopped serving";
    }
    try {
      const tcp::verdict answer = decide_(who, metadata);
      return answer.admits()
                 ? ""
                 : refused + (answer.reason().empty() ? "" : ": ") + printable(answer.reason());
    } catch (...) {
      const std::string text = text_of(std::current_exception());
      setup_.log("admit threw: " + text);
      return refused + (setup_.settings.share_exception_text ? ": " + printable(text) : "");
    }
  }

  /// Waits for the calls that are under way. What the function refers to may then end.
  void retire() {
    const std::scoped_lock lock{mutex_};
    decide_ = nullptr;
  }

private:
  const node_setup& setup_;
  const bool admits_all_;
  std::shared_mutex mutex_;
  tcp::admit_function decide_;
};

} // namespace colloquy::detail
