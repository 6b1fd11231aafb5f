#include "shape_tree.hpp"
#include "payload_shape.hpp"

#include <charconv>

namespace colloquy::detail {
namespace {

constexpr std::string_view punctuation = "()[]{}<>|,;:=?";
constexpr std::size_t deepest_shape = 256;

[[noreturn]] void throw_bad_shape() { throw bad_schema{"the shape of a payload is not valid"}; }

} // namespace

shape_tree::shape_tree(std::string_view text) : rest_{text} {
  read(0);
  if (!rest_.empty()) {
    throw_bad_shape();
  }
}

bool shape_tree::accept(std::string_view start) {
  const bool found = rest_.starts_with(start);
  rest_.remove_prefix(found ? start.size() : 0);
  return found;
}

void shape_tree::expect(std::string_view start) {
  if (!accept(start)) {
    throw_bad_shape();
  }
}

std::string_view shape_tree::read_word() {
  const std::string_view word = rest_.substr(0, rest_.find_first_of(punctuation));
  rest_.remove_prefix(word.size());
  return word;
}

void shape_tree::read_part(std::size_t own, std::size_t depth) {
  const std::size_t part = read(depth + 1);
  nodes_[own].parts.push_back(part);
}

void shape_tree::read_fields(std::size_t own, std::size_t depth) {
  enclosing_.push_back(own);
  while (!accept(")")) {
    expect(nodes_[own].parts.empty() ? "" : ",");
    const std::size_t end = rest_.find_first_of(punctuation);
    const bool named = end != std::string_view::npos && rest_[end] == '=';
    nodes_[own].names.push_back(named ? read_word() : "");
    expect(named ? "=" : "");
    read_part(own, depth);
  }
  enclosing_.pop_back();
}

std::size_t shape_tree::read(std::size_t depth) {
  using form = node::form;
  if (depth > deepest_shape) {
    throw_bad_shape();
  }
  if (accept("^")) {
    const std::string_view digits = read_word();
    std::size_t levels = enclosing_.size();
    std::from_chars(digits.data(), digits.data() + digits.size(), levels);
    if (levels >= enclosing_.size()) {
      throw_bad_shape();
    }
    return enclosing_[enclosing_.size() - 1 - levels];
  }

  const std::string_view start = rest_;
  const std::size_t own = nodes_.size();
  nodes_.emplace_back();
  const auto opens = [&](std::string_view opening, form is) {
    const bool found = accept(opening);
    nodes_[own].is = found ? is : form::atom;
    return found;
  };
  if (opens("(", form::fields) || opens("@(", form::fields)) {
    read_fields(own, depth);
    nodes_[own].detail = read_word(); // the unit, if it counts a duration
  } else if (opens("[", form::sequence) || opens("ring[", form::ring)) {
    read_part(own, depth);
    nodes_[own].detail = accept(";") ? read_word() : "";
    expect("]");
  } else if (opens("{", form::map)) {
    read_part(own, depth);
    expect(":");
    read_part(own, depth);
    expect("}");
  } else if (opens("?", form::optional)) {
    read_part(own, depth);
  } else if (opens("<", form::variant)) {
    do {
      read_part(own, depth);
    } while (accept("|"));
    expect(">");
  } else {
    accept("proto:");
    if (read_word().empty()) {
      throw_bad_shape();
    }
    nodes_[own].detail = start.substr(0, start.size() - rest_.size());
    recurs_unseen_ = recurs_unseen_ || start.starts_with('~');
  }
  nodes_[own].text = start.substr(0, start.size() - rest_.size());
  return own;
}

std::string without_names(std::string_view shape) {
  std::string kept;
  for (const char c : shape) {
    if (c == '=') {
      kept.erase(kept.find_last_of("(,") + 1);
    } else {
      kept += c;
    }
  }
  return kept;
}

} // namespace colloquy::detail
