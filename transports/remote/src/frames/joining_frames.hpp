#pragma once

// The bodies of the frames with which sessions are joined in version 2.

#include "frames.hpp"
#include "terms.hpp"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace colloquy::detail {

/// Each party's parent, as the first party has it. It is sent because versions may differ in which
/// roles talk. It is left out for two parties.
using party_tree = std::optional<std::vector<std::size_t>>;

struct bind_frame {
  std::string protocol;
  std::uint64_t fingerprint;
  std::string role; ///< The one whose address was dialled.
  std::vector<role_set> parties;
  std::size_t sender; ///< An index into `parties`, as is `receiver`.
  std::size_t receiver;
  std::optional<std::uint64_t> schema{}; ///< The sender's.
  party_tree parents{};
  std::optional<bool> roams{}; ///< The sender may have other replicas to ask.
};

struct open_frame {
  std::uint32_t stream;
  session_id session;
  bool early;   ///< The sender uses a seat that it was promised, and has begun.
  bool careful; ///< Parties are to be invited one at a time.
  bool eager;   ///< The sender wants credit for each message at once.
  std::optional<terms> session_terms{};
};

/// Names one party of one session, for those that will link to it.
struct ticket {
  std::size_t party;
  std::uint64_t node;
  std::uint64_t number;
  bool eager;
};

/// Which version a party has.
struct party_schema {
  std::size_t party;
  std::uint64_t schema;
};
/// Left out unless some parties have different versions.
using party_schemas = std::optional<std::vector<party_schema>>;

struct attach_frame {
  std::uint32_t stream;
  session_id session;
  std::uint64_t number; ///< The number of the receiver's ticket.
  bool eager;
  std::vector<ticket> tickets;
  party_schemas schemas{};
};

/// The answer to a dialler's `vacancies`, which has no body.
struct vacancies_frame {
  std::size_t seats;
};

struct queued_frame {
  std::string status; ///< Who is missing, and why; empty if the sender itself waits for a seat.
  bool blocked;       ///< The wait may be for another session to end.
};

struct seated_frame {
  bool eager;
  std::size_t seats; ///< For early sessions on this binding.
  std::vector<ticket> tickets;
  party_schemas schemas{}; ///< Of the sender and the parties below it.
};

/// Any other number counts as `for_good`.
enum class declined : std::uint32_t {
  for_good = 0,
  for_now = 1,      ///< Ask again after a back-off.
  no_room = 2,      ///< Ask again, but not early, and with fewer at once.
  regroup = 3,      ///< Some node plays `roles` together, and no others.
  version_1 = 4,    ///< Some node speaks nothing else.
  not_admitted = 5, ///< This session is refused, and no other replica is to be asked.
};

struct decline_frame {
  declined why;
  std::string reason{};
  std::string description{}; ///< Of the sender's protocol, if the fingerprints differ.
  role_set roles{};
};

struct begin_frame {
  std::vector<ticket> tickets;
  party_schemas schemas{};
};

/// From a node that has no address, to the one at which it is to meet the others.
struct meet_frame {
  std::string protocol;
  std::uint64_t fingerprint;
  std::string role; ///< The one whose address was dialled.
  role_set roles;   ///< The sender's.
  std::string key;
  tcp::metadata_map metadata;
  std::optional<std::uint64_t> schema{};
};

/// The answer to `meet`, once all the guests have come. It stands for both `bind` and `open`.
struct summon_frame {
  session_id session;
  std::vector<role_set> parties;
  std::size_t receiver;
  bool careful;
  bool eager;
  terms session_terms;
  std::optional<std::uint64_t> schema{}; ///< The sender's, if it is not the receiver's.
  party_tree parents{};
};

} // namespace colloquy::detail
