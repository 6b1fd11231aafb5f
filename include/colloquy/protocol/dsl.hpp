#pragma once

/// \file
/// The forms in which a protocol is written.

#include <colloquy/support/text.hpp>

namespace colloquy {

/// The roles of a protocol, or the receivers of a multicast. A role is a tag type, which may stay
/// incomplete.
template <class... Roles> struct roles {};

/// In a protocol's `roles`, or as the role of a `local`: the others go on if `Role` fails. `Role`
/// may be a `family` or a `roles<...>`.
template <class Role> struct may_crash {};

/// `From` sends a `Label` to `To`. If `To` is a `roles<...>`, one step sends a copy to each.
template <class From, class To, class Label> struct msg {};

/// `Steps`, one after another.
template <class... Steps> struct seq {};

/// `Steps`, to whose start an `again<Name>` inside them jumps back.
template <detail::fixed_string Name, class... Steps> struct rec {};

/// Jumps to the start of the nearest enclosing `rec<Name, ...>`.
template <detail::fixed_string Name> struct again {};

/// `Chooser` picks one of `Branches` by sending its first message. The other roles must be able to
/// work the branch out from the messages they get, or else act alike in all.
template <class Chooser, class... Branches> struct choice {};

/// A `choice` in which the runtime also tells each role that could not work the branch out.
template <class Chooser, class... Branches> struct announced {};

/// `Branches`, all at once. They must use different channels, and none may jump out. A role that
/// acts in several of them splits its endpoint into a strand for each, and joins those afterwards.
template <class... Branches> struct par {};

/// What a role receives from an `announced` choice whose branch began with `Label`, if its own next
/// message would not tell it: because it must send, or finish, or gets one label in several
/// branches.
template <class Label> struct chosen {};

/// `To` finds that `From` has crashed, in place of a message from it. It starts a branch of a
/// choice at `From`, or stands alone where `From` has crashed already. `To` may be a `roles<...>`.
template <class From, class To> struct crash {};

/// `Steps`, in which the crash of a sender stands in for its message, and all goes on as after that
/// message. It does not reach into a choice: write it round the branch that a crash is to take.
template <class... Steps> struct or_crash {};

template <class Role> struct crashed;

/// What `Role` does, written by hand with `out`, `in`, `either`, `seq`, `rec` and `again`.
template <class Role, class... Steps> struct local {};

/// The role sends a `Label` to `To`.
template <class To, class Label> struct out {};

/// The role receives a `Label` from `From`.
template <class From, class Label> struct in {};

/// One of `Branches`, which all start with a send or all with a receive.
template <class... Branches> struct either {};

/// Lets k-MC try channels of up to `K` messages.
template <std::size_t K>
  requires(K >= 1 && K <= 1024)
struct bound {};

} // namespace colloquy
