#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

/// A payload's shape, parsed by recursive descent. A `^N`, which refers to an enclosing struct, is
/// replaced by the index of that struct's node, so a recursive type makes a cycle.
class shape_tree {
public:
  struct node {
    enum class form : unsigned char { atom, fields, sequence, ring, map, optional, variant };
    form is = form::atom;
    std::string_view detail{}; ///< What else must be equal: an atom's text, or an array's size.
    std::string_view text{};   ///< All of it.
    std::vector<std::size_t> parts{};
    std::vector<std::string_view> names{}; ///< Of the fields; empty where it is not known.
  };

  /// `text` must outlive this. Throws `bad_schema`.
  explicit shape_tree(std::string_view text);

  /// The whole is 0.
  [[nodiscard]] const node& operator[](std::size_t index) const noexcept { return nodes_[index]; }
  /// Whether it has a `~N`: recursion without a struct between. That is kept as an atom, and not
  /// followed.
  [[nodiscard]] bool recurs_unseen() const noexcept { return recurs_unseen_; }

private:
  std::size_t read(std::size_t depth);
  void read_fields(std::size_t own, std::size_t depth);
  void read_part(std::size_t own, std::size_t depth);
  std::string_view read_word();
  /// Consumes `start` if the text goes on with it.
  bool accept(std::string_view start);
  void expect(std::string_view start);

  std::string_view rest_;
  std::vector<node> nodes_;
  std::vector<std::size_t> enclosing_; ///< The structs that are being read, outermost first.
  bool recurs_unseen_ = false;
};

} // namespace colloquy::detail
