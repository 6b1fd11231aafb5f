#pragma once

/// \file
/// Making a type of your own travel.

namespace colloquy::tcp {

/// Specialise this for a type that is no plain aggregate or standard type, by converting it to and
/// from one that can travel:
///
///     static Carrier encode(const T&);
///     static T decode(Carrier);
///
/// `decode` may throw to refuse a value, which is then a protocol violation.
template <class T> struct codec {
  /// \cond
  using colloquy_unspecialised = void;
  /// \endcond
};

} // namespace colloquy::tcp
