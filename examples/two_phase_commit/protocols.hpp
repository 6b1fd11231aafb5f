#pragma once

#include <colloquy/colloquy.hpp>

#include <cstddef>
#include <cstdint>

namespace two_phase_commit {

namespace cq = colloquy;

struct Coordinator;
template <std::size_t> struct Store;
using Stores = cq::family<Store, 3>;

struct Prepare {
  std::int64_t transfer;
  std::int32_t change; ///< To this store's balance.
};
struct Yes {};
struct No {};
struct Commit {};
struct Abort {};

template <std::size_t I>
using Vote = cq::choice<Store<I>, cq::msg<Store<I>, Coordinator, Yes>,
                        cq::or_crash<cq::msg<Store<I>, Coordinator, No>>>;

template <class To>
using Decision =
    cq::choice<Coordinator, cq::msg<Coordinator, To, Commit>, cq::msg<Coordinator, To, Abort>>;

/// It needs no acknowledgements: `close` waits for each store that has not crashed.
struct Transfer : cq::protocol<cq::roles<Coordinator, cq::may_crash<Stores>>,
                               cq::scatter<Coordinator, Stores, Prepare>, cq::each<Stores, Vote>,
                               Decision<Stores>> {};

/// Any store that has prepared a transfer and missed the decision.
struct Asker;

struct Ask {
  std::int64_t transfer;
};

struct Inquiry
    : cq::protocol<cq::roles<cq::may_crash<Asker>, Coordinator>,
                   cq::choice<Asker, cq::seq<cq::msg<Asker, Coordinator, Ask>, Decision<Asker>>,
                              cq::crash<Asker, Coordinator>>> {};

} // namespace two_phase_commit
