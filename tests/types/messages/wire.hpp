#pragma once

// A message's way over the wire, without a session.

#include <support/deployment.hpp>

#include <codec/byte_buffer.hpp>

#include <span>
#include <string>
#include <string_view>

using cq::detail::described_shape;
using cq::detail::wire_shape;

template <class T> std::string encoded(const T& value) {
  cq::detail::byte_buffer out;
  cq::detail::encoder writer{out, 1'000'000, 64};
  cq::detail::encode(writer, value);
  return {reinterpret_cast<const char*>(out.data().data()), out.size()};
}

template <class T> T decoded(std::string_view message) {
  cq::detail::decoder reader;
  reader.load(std::as_bytes(std::span{message}), 64, 10'000'000);
  return cq::detail::decode<T>(reader);
}

template <class T>
constexpr bool travels = cq::detail::is_true<cq::detail::why_it_cannot_travel<T>().empty()>;

template <class T> T round_trip(const T& value) {
  static_assert(travels<T>);
  return decoded<T>(encoded(value));
}

template <class T> bool survives(const T& value) { return round_trip(value) == value; }

/// The sentence with which the compiler refuses a `T`.
template <class T> std::string refusal() {
  constexpr auto sentence = cq::detail::freeze<cq::detail::why_it_cannot_travel<T>().view().size()>(
      cq::detail::why_it_cannot_travel<T>());
  return std::string{sentence.view()};
}
