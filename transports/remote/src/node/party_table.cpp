#include "party_table.hpp"

#include <joining/party.hpp>
#include <runtime/post.hpp>

#include <algorithm>

namespace colloquy::detail {

void party_table::add(const std::shared_ptr<party>& joined) {
  by_id_.emplace(joined->id(), joined);
}

void party_table::remove(const party& ended) {
  const auto [first, last] = by_id_.equal_range(ended.id());
  const auto found =
      std::find_if(first, last, [&](const auto& each) { return each.second.get() == &ended; });
  release_later(home_, std::move(by_id_.extract(found).mapped()));
}

void party_table::stop_all() {
  while (!by_id_.empty()) {
    by_id_.begin()->second->blame_self(errc::stopped, "had its node shut down");
  }
}

bool party_table::plays(const session_id& id, const role_set& roles) const {
  const auto [first, last] = by_id_.equal_range(id);
  return std::any_of(first, last, [&](const auto& each) {
    return std::ranges::find_first_of(roles, each.second->own_roles()) != roles.end();
  });
}

void party_table::on_link(connection& from, std::uint32_t stream, const link_frame& link) {
  for (auto [each, last] = by_id_.equal_range(link.session); each != last; ++each) {
    if (each->second->join().take_link(from, stream, link)) {
      return;
    }
  }
  // If the party has died, the true cause is on its way through the parties that invited it.
  from.send(
      frame_type::refuse, stream,
      refuse_frame{
          "it has no such session to link; does another node know that role by another address?",
          true, ""});
}

} // namespace colloquy::detail
