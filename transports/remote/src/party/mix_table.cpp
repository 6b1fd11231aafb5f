#include "mix_table.hpp"
#include "refusals.hpp"

namespace colloquy::detail {
namespace {

/// Throws `bad_schema`.
version_mix compare(const manifest& own, const std::vector<schema_ref>& by_role) {
  const schema ours = own.wire_schema->read();
  std::map<const encoded_schema*, schema> others;
  std::vector<const schema*> schemas;
  for (const schema_ref& each : by_role) {
    if (each && !others.contains(each.get())) {
      const schema& theirs = others.emplace(each.get(), each->read()).first->second;
      if (std::string why = difference_in_roles(ours, theirs); !why.empty()) {
        return {{mixing_verdict::kind::other_roles, std::move(why)}, ""};
      }
    }
    schemas.push_back(each ? &others.at(each.get()) : &ours);
  }
  version_mix made{judge_mix(schemas), ""};
  if (made.compatibility.is != mixing_verdict::kind::safe) {
    return made;
  }
  std::map<const encoded_schema*, std::shared_ptr<const translation>> translations;
  for (const auto& [wire_schema, theirs] : others) {
    translations[wire_schema] = std::make_shared<const translation>(translate(theirs, ours));
  }
  for (const schema_ref& each : by_role) {
    const std::size_t role = made.from_role.size();
    made.from_role.push_back(translations[each.get()]);
    made.partners.push_back(partners_of(*schemas[role], role));
  }
  return made;
}

} // namespace

std::shared_ptr<const version_mix> mix_table::of(const manifest& own,
                                                 std::vector<schema_ref> by_role) {
  constexpr std::size_t most_kept = 256;
  std::pair key{&own, std::move(by_role)};
  if (const auto found = known_.find(key); found != known_.end()) {
    return found->second;
  }
  version_mix made;
  try {
    made = compare(own, key.second);
  } catch (const bad_schema& wrong) {
    made.compatibility = {mixing_verdict::kind::other_roles,
                          std::string{"one is described wrongly: "} + wrong.what()};
  }
  if (made.compatibility.is != mixing_verdict::kind::safe) {
    made.refusal = refusals::other_version(own) + ": " + made.compatibility.why;
  }
  if (known_.size() >= most_kept) {
    known_.clear();
  }
  return known_[std::move(key)] = std::make_shared<const version_mix>(std::move(made));
}

} // namespace colloquy::detail
