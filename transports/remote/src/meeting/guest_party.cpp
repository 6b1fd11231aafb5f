#include "guest_party.hpp"

#include <joining/joining.hpp>
#include <node/addresses.hpp>
#include <node/jitter.hpp>
#include <node/node_core.hpp>
#include <party/peer_version.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr duration first_guest_back_off = std::chrono::milliseconds{10};
constexpr duration longest_guest_back_off = std::chrono::milliseconds{500};

std::uint64_t rank(const std::string& key, const std::string& address) {
  const std::uint64_t hash = fnv1a(address + " " + key);
  return (hash ^ (hash >> 32U)) * 0x9e3779b97f4a7c15; // FNV alone stirs its high bits poorly.
}

/// If roles may crash, the host waits out its own time for the others, and then goes on.
instant time_to_give_up(node_core& core, const manifest& protocol) {
  const duration limit = core.settings().setup_timeout;
  const instant once = later(core.home().now(), limit);
  return protocol.has_marks() ? later(once, limit) : once;
}

} // namespace

void guest_party::start(node_core& core, std::shared_ptr<requester> wanted, const std::string& key,
                        instant give_up_at) {
  if (!core.running()) {
    node_core& first = core.group().home();
    if (&core == &first ||
        !first.post([=](node_core& home) { start(home, wanted, key, give_up_at); })) {
      wanted->fail(std::make_exception_ptr(node_core::shutting_down()));
    }
    return;
  }
  role_group& locals = core.role_groups().of(wanted->cast());
  const auto made = std::make_shared<guest_party>(core, std::move(wanted), locals, key, give_up_at);
  if (!made->enlist()) {
    return;
  }
  if (made->host_ == none) {
    made->fail_for(tcp::config_error{"the configuration gives no address for any other role of " +
                                     locals.protocol.name + ", so there is none to join at"});
    return;
  }
  made->book_ = core.books().of(dial_address(
      core.settings(), overrides_of(made->requester_->cast()), locals.protocol.roles[made->host_]));
  made->set_alarm();
  made->review();
}

guest_party::guest_party(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
                         std::string key, instant give_up_at)
    : party{core, std::move(wanted), locals}, key_{std::move(key)}, host_{choose_host()},
      to_host_{*this, stream::relation::parent, {&host_, 1}},
      give_up_at_{std::min(give_up_at, time_to_give_up(core, locals.protocol))},
      back_off_{first_guest_back_off}, alarm_{core.home()} {
  streams_.push_back(&to_host_);
}

// Of the roles that have an address, the host is the one that talks to most of those that have
// none. The other guests must choose the same, though their configurations may lack the addresses
// that they do not need.
std::size_t guest_party::choose_host() const {
  const address_overrides& overrides = overrides_of(requester_->cast());
  role_set hosts;
  role_set guests;
  for (std::size_t role = 0; role < protocol().roles.size(); ++role) {
    const bool reached = !has(locals_.roles, role) &&
                         !dial_address(core_.settings(), overrides, protocol().roles[role]).empty();
    (reached ? hosts : guests).push_back(role);
  }
  return hosts.empty() ? none : std::ranges::max(hosts, {}, [&](std::size_t role) {
    return std::ranges::count_if(guests,
                                 [&](std::size_t guest) { return protocol().talk(role, guest); });
  });
}

void guest_party::note_status(const std::string& why) {
  status_ = name_of(to_host_) + " at " + dialled_ + ": " + why;
}

void guest_party::review() {
  failures_ == 0 ? book_->keep_fresh() : book_->refresh();
  const std::shared_ptr<const route_settings>& routes = requester_->cast().routes;
  if (routes && routes->impatient && !to_host_.via && !book_->awaits_first_answer() &&
      failures_ >= book_->known().size()) {
    blame(errc::disconnected, host_, "cannot be reached; the last attempt was for " + status_);
    return;
  }
  if (book_->known().empty()) {
    book_->refresh();
    status_ = name_of(to_host_) + " at " + book_->troubles().front();
    return;
  }
  std::shared_ptr<connection> best;
  for (const std::shared_ptr<connection>& each : book_->connections()) {
    if (each && each->greeted() && (!best || rank(key_, each->name()) > rank(key_, best->name()))) {
      best = each;
    }
  }
  if (to_host_.via && (!best || best == to_host_.via)) {
    return;
  }
  leave_host();
  best = best ? best : book_->next_connection();
  dialled_ = destination{best->name(), best->peer().through}.label();
  to_host_.via = best;
  to_host_.id = best->open_stream(to_host_);
  if (best->greeted()) {
    on_connected(to_host_);
  } else if (failures_ == 0) {
    note_status("it has not answered");
  }
}

void guest_party::on_connected(stream& to) {
  const std::string why = to.via->peer_accepts().version == 1
                              ? "could not join: it is of release 1, which has no meetings"
                              : refusals::distrust(*to.via, protocol(), to.roles);
  if (!why.empty()) {
    const bool old = to.via->peer_accepts().version == 1;
    core_.connections().give_up(*to.via);
    to.close();
    blame(errc::handshake_failed, host_,
          "at " + dialled_ + (old ? " " : " is not trusted: ") + why);
    return;
  }
  failures_ = 0;
  note_status(refusals::no_seat(protocol()));
  const std::shared_ptr<const route_settings>& routes = requester_->cast().routes;
  const std::optional<std::uint64_t> schema = introduce_own(*to.via, protocol(), 0);
  to.via->send(frame_type::meet, to.id,
               meet_frame{protocol().name, protocol().fingerprint, name_of(to), locals_.roles, key_,
                          routes ? routes->metadata : no_metadata(), schema});
}

void guest_party::leave_host() {
  if (to_host_.via && to_host_.via->greeted()) {
    to_host_.via->send(frame_type::withdraw, to_host_.id);
  }
  to_host_.close();
}

void guest_party::set_alarm() {
  const duration delay = with_jitter(back_off_, core_.random<1>().front());
  back_off_ = std::min(2 * back_off_, longest_guest_back_off);
  const duration left = std::max(give_up_at_ - core_.home().now(), duration::zero());
  const bool settled = to_host_.via && to_host_.via->greeted() && book_->known().size() == 1;
  alarm_.set(settled ? left : std::min(delay, left), [this] {
    if (core_.home().now() >= give_up_at_) {
      time_out(status_, protocol().has_marks() ? 2 : 1);
      return;
    }
    review();
    if (!over()) {
      set_alarm();
    }
  });
}

void guest_party::on_joining_frame(stream& /*from*/, frame_type type, bytes body) {
  switch (type) {
  case frame_type::queued:
    status_ = printable(parse_frame<queued_frame>(core_.scratch(), body).status);
    break;
  case frame_type::decline: on_declined(parse_frame<decline_frame>(core_.scratch(), body)); break;
  case frame_type::withdraw: on_declined({declined::for_now, "another guest has left"}); break;
  case frame_type::summon: on_summoned(parse_frame<summon_frame>(core_.scratch(), body)); break;
  default: throw_out_of_order(type);
  }
}

void guest_party::on_declined(const decline_frame& refusal) {
  if (refusal.why == declined::for_good) {
    core_.connections().give_up(*to_host_.via);
  }
  to_host_.close();
  if (refusal.why != declined::for_now) {
    blame(errc::handshake_failed, host_,
          "at " + dialled_ + " could not join: " +
              refusals::quoted(refusal.reason, refusal.description, protocol()));
    return;
  }
  note_status(printable(refusal.reason));
  set_alarm();
}

void guest_party::on_lost(stream& /*to*/, const connection_loss& why) {
  const std::string what = "at " + dialled_ + " could not join: " + why.reason;
  if (why.own_config) {
    fail_for(tcp::config_error{name_of(to_host_) + " " + what});
  } else if (why.code != errc::disconnected) {
    blame(why.code, host_, what);
  } else {
    ++failures_;
    note_status(why.reason);
    set_alarm();
  }
}

void guest_party::on_summoned(const summon_frame& summon) {
  std::size_t roles = 0;
  for (const role_set& each : summon.parties) {
    roles += each.size();
  }
  if (roles != protocol().roles.size() || !well_formed(summon.parties, roles) ||
      summon.receiver >= summon.parties.size() ||
      summon.parties[summon.receiver] != locals_.roles ||
      !is_tree(summon.parents, summon.parties.size()) || !has(summon.parties.front(), host_)) {
    throw malformed{refusals::invalid_parties};
  }
  if (const std::string why = objection_to_terms(summon.session_terms); !why.empty()) {
    throw excessive{why};
  }
  if (const std::string why = refusals::distrust(*to_host_.via, protocol(), summon.parties.front());
      !why.empty()) {
    blame(errc::handshake_failed, host_, "at " + dialled_ + " is not trusted: " + why);
    return;
  }
  const address_overrides& overrides = overrides_of(requester_->cast());
  std::shared_ptr<plan>& agreed = locals_.plan_cache_for(overrides, summon.parties).last_plan;
  if (!agreed || agreed->tree() != summon.parents) {
    agreed = std::make_shared<plan>(core_, protocol(), summon.parties, summon.parents,
                                    summon.receiver, overrides);
  }
  const peer_version version{*to_host_.via, protocol().fingerprint, summon.schema};
  if (agreed->linked_to || agreed->parents[agreed->self] != 0 ||
      !(version.is(protocol()) || version.comparable(protocol()))) {
    throw malformed{"it does not suit a node that has no address, or names a version that it has "
                    "not described"};
  }
  const std::shared_ptr<multiplexer> via = to_host_.via;
  const std::shared_ptr<requester> wanted = requester_;
  retire();
  joining::accept_summons(core_, wanted, locals_, agreed,
                          {*via, to_host_.id, summon,
                           version.is(protocol()) ? nullptr : version.wire_schema, give_up_at_},
                          [&core = core_, wanted, key = key_, give_up_at = give_up_at_] {
                            start(core, wanted, key, give_up_at);
                          });
}

// The other guests must not be killed: they go on waiting, or begin without this one if it resigns.
void guest_party::on_killing(const session_error& /*cause*/, frame_type last) {
  if (last == frame_type::kill) {
    leave_host();
  }
}

void guest_party::on_retired() { alarm_.cancel(); }

} // namespace colloquy::detail
