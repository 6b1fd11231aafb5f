// Each header that users include puts its contents between this file and leave.hpp, which undoes
// it. So neither has `#pragma once`.

// Other libraries define these as macros, and Colloquy or the headers that it includes use them as
// names: Qt's `emit`, curses' `timeout`, and X11's `Status`, `index`, `min` and `max`.
#pragma push_macro("Status")
#pragma push_macro("emit")
#pragma push_macro("index")
#pragma push_macro("max")
#pragma push_macro("min")
#pragma push_macro("timeout")
#undef Status
#undef emit
#undef index
#undef max
#undef min
#undef timeout

#pragma GCC diagnostic push
// Any of our parameters may have the name of a global that the user declared earlier.
#pragma GCC diagnostic ignored "-Wshadow"
#if !defined(__clang__)
// GCC 12 reports this of our templates when they are given a lambda, or a type from an unnamed
// namespace.
#pragma GCC diagnostic ignored "-Wsubobject-linkage"
#endif
