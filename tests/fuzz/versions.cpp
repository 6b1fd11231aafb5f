// What a peer says of its version, and then sends in it.

#include "targets.hpp"
#include "visit.hpp"

#include <party/mix_table.hpp>

namespace fuzz {

void versions(std::string_view input) {
  const std::size_t cut = std::min(input.find("@@"), input.size());
  const std::string_view payload = input.substr(std::min(cut + 2, input.size()));
  const wire::manifest& own = wire::manifest_of<Visit, Host>();
  wire::mix_table table;
  const auto mixed = table.of(
      own,
      {std::make_shared<const wire::encoded_schema>(std::string{input.substr(0, cut)}), nullptr});
  if (!mixed->refusal.empty()) {
    return;
  }
  for (const wire::translation::entry& each : mixed->from_role.front()->by_sent_label) {
    if (each.readable() && each.label == 0) {
      try {
        wire::decoder reader;
        reader.load(std::as_bytes(std::span{payload}), 64, 1 << 20);
        reader.reshape(each.payload.how, each.checked);
        (void)wire::decode<Tree>(reader);
      } catch (const wire::malformed&) { // NOLINT(bugprone-empty-catch): refusing is right
      }
    }
  }
}

} // namespace fuzz
