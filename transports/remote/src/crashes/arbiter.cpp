#include "arbiter.hpp"

#include <frames/kill_cause.hpp>
#include <party/role_group.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <chrono>
#include <iterator>
#include <utility>

namespace colloquy::detail {

arbiter::arbiter(own_party& own, worker& home, const manifest& protocol,
                 std::span<const std::size_t> own_roles, std::span<stream* const> others)
    : own_{own}, home_{home}, protocol_{protocol}, own_roles_{own_roles},
      alive_(protocol.roles.size(), true), answer_timer_{home} {
  for (const stream* const each : others) {
    others_.push_back({each});
  }
}

bool arbiter::any_alive(std::span<const std::size_t> roles) const noexcept {
  return std::ranges::any_of(roles, [&](std::size_t role) { return alive_[role]; });
}

bool arbiter::may_close() const noexcept {
  return unjudged_.empty() && std::ranges::all_of(others_, [&](const peer& each) {
           return each.link->done || !any_alive(each.link->roles);
         });
}

void arbiter::check(std::span<const std::size_t> accusers, const suspect_frame& told) const {
  bool valid = has(accusers, told.by) && well_formed({told.roles}, protocol_.roles.size());
  switch (told.why) {
  case suspected::crashed: valid = valid && has(accusers, told.roles.front()); [[fallthrough]];
  case suspected::faulty:
    valid = valid && told.roles.size() == 1 && protocol_.may_all_crash(told.roles);
    break;
  case suspected::closing:
  case suspected::lost: break;
  default: valid = false;
  }
  if (!valid) {
    throw malformed{"it suspects a role that it cannot"};
  }
  check_counts(protocol_.kind.protocol, told.counts);
}

void arbiter::on_suspect(const stream* from, const suspect_frame& told) {
  const std::span<const std::size_t> accusers = from != nullptr ? from->roles : own_roles_;
  check(accusers, told);
  // A suspect's word counts for nothing, or two that cannot hear each other would both be evicted.
  if (told.why == suspected::lost ? !any_alive(accusers) : !alive_[told.by]) {
    return;
  }
  if (told.why == suspected::lost) {
    on_lost(accusers, told);
  } else if (told.why == suspected::closing) {
    on_closing(from, told);
  } else {
    known_.raise(told.counts);
    suspect(told.roles, told.cause);
  }
  if (told.patience) {
    // A timeout may be shorter than a round trip.
    constexpr std::uint64_t least = 100'000;
    constexpr std::uint64_t a_year = 365ULL * 24 * 3600 * 1'000'000;
    const auto microseconds = static_cast<std::int64_t>(std::clamp(*told.patience, least, a_year));
    patience_ = std::min<duration>(patience_, std::chrono::microseconds{microseconds});
  }
  judge_if_fenced();
}

void arbiter::on_lost(std::span<const std::size_t> accusers, const suspect_frame& told) {
  if (protocol_.may_all_crash(told.roles)) {
    suspect(told.roles, told.cause);
  } else if (protocol_.may_all_crash(accusers)) {
    suspect(accusers, told.cause);
  } else {
    own_.kill(told.cause);
  }
}

void arbiter::on_closing(const stream* from, const suspect_frame& told) {
  role_set laggards;
  bool reliable_is_late = !own_.has_ended();
  for (const peer& each : others_) {
    const stream& link = *each.link;
    if (link.done || !any_alive(link.roles)) {
      continue;
    }
    // The waiter's party has already looked for laggards among its own roles.
    if (&link != from && protocol_.may_all_crash(link.roles)) {
      laggards.insert(laggards.end(), link.roles.begin(), link.roles.end());
    } else {
      reliable_is_late = true;
    }
  }
  if (!unjudged_.empty() || own_.crash_laggards(told.cause)) {
    return; // The waiter will say so again, if that was not the reason.
  }
  const role_set waiter{told.by};
  if (reliable_is_late && protocol_.may_all_crash(waiter)) {
    suspect(waiter, told.cause);
  } else if (!laggards.empty()) {
    suspect(laggards, told.cause);
  } else if (reliable_is_late) {
    own_.kill(told.cause);
  }
}

void arbiter::suspect(std::span<const std::size_t> roles, const kill_frame& cause) {
  fence_frame order{{}, trimmed(cause)};
  for (const std::size_t role : roles) {
    if (alive_[role]) {
      alive_[role] = false;
      order.roles.push_back(role);
    }
  }
  if (order.roles.empty()) {
    return;
  }
  for (peer& each : others_) {
    if (each.link->via && must_be_fenced(*each.link, order.roles)) {
      each.silent_since = each.unanswered++ == 0 ? home_.now() : each.silent_since;
      each.link->via->send(frame_type::fence, each.link->id, order);
    }
  }
  known_.raise(own_.fence(order));
  unjudged_.push_back(std::move(order));
}

// A party of another version is always fenced, because other roles may talk in that version.
bool arbiter::must_be_fenced(const stream& link, const role_set& suspects) const {
  return std::ranges::any_of(link.roles, [&](std::size_t role) {
    return alive_[role] && (link.foreign != nullptr || talk(protocol_, {&role, 1}, suspects));
  });
}

void arbiter::on_fenced(const stream& from, const fenced_frame& answer) {
  peer& asked = *std::ranges::find(others_, &from, &peer::link);
  if (asked.unanswered == 0) {
    throw malformed{"it answers no fence"};
  }
  check_counts(protocol_.kind.protocol, answer.counts);
  --asked.unanswered;
  asked.silent_since = home_.now();
  if (any_alive(from.roles)) {
    known_.raise(answer.counts);
    judge_if_fenced();
  }
}

void arbiter::judge_if_fenced() {
  if (std::ranges::any_of(others_, [&](const peer& each) { return is_awaited(each); })) {
    instant due = end_of_time;
    for (const peer& each : others_) {
      due = std::min(due, answer_due(each));
    }
    if (due != end_of_time) {
      answer_timer_.set(std::max(due - home_.now(), duration::zero()),
                        [this] { on_answer_timeout(); });
    }
    return;
  }
  answer_timer_.cancel();
  patience_ = unlimited;
  for (fence_frame& order : std::exchange(unjudged_, {})) {
    verdict_frame verdict{std::move(order.roles), std::move(order.cause), known_.list()};
    std::erase_if(verdict.cut,
                  [&](const message_count& each) { return !has(verdict.roles, each.from); });
    for (const peer& each : others_) {
      if (each.link->via) {
        each.link->via->send(frame_type::verdict, each.link->id, verdict);
      }
    }
    own_.apply_verdict(verdict);
  }
}

instant arbiter::answer_due(const peer& other) const noexcept {
  return is_awaited(other) && protocol_.may_all_crash(other.link->roles)
             ? later(other.silent_since, patience_)
             : end_of_time;
}

void arbiter::on_answer_timeout() {
  std::vector<const stream*> silent;
  for (const peer& each : others_) {
    if (answer_due(each) <= home_.now()) {
      silent.push_back(each.link);
    }
  }
  const std::string what_it_did =
      "did not answer for " + readable(patience_) + ", when the crash of " +
      protocol_.roles[unjudged_.front().roles.front()] + " had to be agreed on";
  for (const stream* const each : silent) {
    const std::size_t named =
        *std::ranges::find_if(each->roles, [&](std::size_t role) { return alive_[role]; });
    suspect(each->roles, as_kill_frame(killed_by(protocol_.name, protocol_.roles[named],
                                                 errc::timeout, what_it_did),
                                       false));
  }
  judge_if_fenced();
}

} // namespace colloquy::detail
