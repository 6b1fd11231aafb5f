// How the parties learn which version each has. The versions gather at the first party with
// `seated`, as the tickets do, and come back with `begin`. While all are the same, nothing is sent.

#include "joining.hpp"

#include <node/node_core.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

void joining::note_schema(std::size_t index, schema_ref wire_schema) {
  schemas_.resize(plan_->parties.size());
  schemas_[index] = std::move(wire_schema);
}

void joining::note_schemas(const multiplexer& from, std::size_t top, const party_schemas& listed) {
  // A child that was withdrawn may since have been seated by another replica.
  for (std::size_t index = top; top != 0 && index < schemas_.size(); ++index) {
    if (plan_->is_below(index, top)) {
      schemas_[index].reset();
    }
  }
  if (!listed) {
    return;
  }
  for (const party_schema& each : *listed) {
    if (each.party >= plan_->parties.size() || !plan_->is_below(each.party, top) ||
        !protocol().wire_schema) {
      throw malformed{"it names the version of a party that it cannot know"};
    }
    if (each.schema == protocol().wire_schema->id || each.party == plan_->self) {
      continue;
    }
    schema_ref wire_schema = from.peer().described->find(each.schema);
    if (!wire_schema) {
      throw malformed{"it names a version that it has not described"};
    }
    note_schema(each.party, std::move(wire_schema));
  }
}

party_schemas joining::schemas_for(multiplexer& to, std::uint32_t stream, std::size_t top) const {
  // Two parties know each other's by the time of `begin`.
  if (schemas_.empty() || (top == 0 && schemas_.size() == 2)) {
    return std::nullopt;
  }
  std::vector<party_schema> listed;
  for (std::size_t index = top; index < schemas_.size(); ++index) {
    if (plan_->is_below(index, top)) {
      listed.push_back(
          {index,
           to.introduce(*(schemas_[index] ? schemas_[index] : protocol().wire_schema), stream)});
    }
  }
  return listed;
}

bool joining::agree_on_versions() {
  if (schemas_.empty()) {
    return true;
  }
  std::vector<schema_ref> by_role(protocol().roles.size());
  std::size_t differing_role = 0;
  for (std::size_t index = schemas_.size(); index-- > 0;) {
    for (const std::size_t role : plan_->parties[index]) {
      by_role[role] = schemas_[index];
      differing_role = schemas_[index] ? role : differing_role;
    }
  }
  mix_ = core_.mixes().of(protocol(), std::move(by_role));
  if (!mix_->refusal.empty()) {
    // The others have done no wrong, so their seats go to the next invitation.
    for (peer_stream& each : peer_streams_) {
      if (is_root() && !running() && each.kind == stream::relation::child && !each.is_guest()) {
        withdraw(each);
      }
    }
    blame(errc::handshake_failed, differing_role, "could not join: " + mix_->refusal);
    return false;
  }
  for (peer_stream& each : peer_streams_) {
    each.foreign = mix_->from_role[each.roles.front()].get();
    const auto talks_to_us = [&](std::size_t role) {
      return std::ranges::find_first_of(mix_->partners[role], locals_.roles) !=
             mix_->partners[role].end();
    };
    // The peer's version has no such link, and the mix has been judged safe without it.
    if (each.kind == stream::relation::link && std::ranges::none_of(each.roles, talks_to_us)) {
      each.progress = peer_stream::stage::reached;
      each.answered = each.ended = true;
      if (each.dialler != nullptr) {
        each.dialler->end(each);
      }
    }
  }
  return true;
}

} // namespace colloquy::detail
