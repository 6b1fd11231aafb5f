// Converts a message of another version to this version's shape. That is done to the decoder's
// tokens, before any type's code reads them, so that code knows of one version only.

#include <colloquy/remote/msgpack_io.hpp>
#include <versions/payload_shape.hpp>

#include <utility>

namespace colloquy::detail {

class decoder::reshaper {
public:
  reshaper(decoder& of, const reshaping& how) noexcept : in_{of}, how_{how} {}

  /// Each call goes a level into the message, or past an optional, so the limit on nesting bounds
  /// them.
  void convert(std::size_t index) {
    using form = reshaping::step::form;
    const reshaping::step& step = how_.steps[index];
    switch (step.is) {
    case form::same: pass_value(true); break;
    case form::fields: convert_fields(step); break;
    case form::elements:
    case form::entries:
      for (std::size_t left = copy(step.is == form::entries ? kind::map : kind::array).size;
           left > 0; --left) {
        for (const std::size_t part : step.parts) {
          convert(part);
        }
      }
      break;
    case form::optional:
      peek().is == kind::nil ? pass_value(true) : convert(step.parts.front());
      break;
    case form::alternative: {
      require(copy(kind::array).size == 2);
      const std::uint64_t chosen = copy(kind::natural).natural;
      require(chosen < step.parts.size());
      convert(step.parts[chosen]);
    }
    }
  }

  std::vector<token> made;

private:
  static void require(bool condition) {
    if (!condition) {
      throw malformed{"it does not have the shape that its sender's version gives it"};
    }
  }

  [[nodiscard]] const token& peek() const { return in_.tokens_.at(in_.position_); }

  token copy(kind expected) {
    require(peek().is == expected);
    return made.emplace_back(in_.tokens_[in_.position_++]);
  }

  void pass_value(bool keep) {
    for (std::size_t missing = 1; missing > 0; --missing, ++in_.position_) {
      const token& next = peek();
      missing += next.is == kind::array ? next.size
                 : next.is == kind::map ? 2 * std::size_t{next.size}
                                        : 0;
      if (keep) {
        made.push_back(next);
      }
    }
  }

  void convert_fields(const reshaping::step& step) {
    require(copy(kind::array).size == step.sent);
    made.back().size = step.kept;
    for (const std::size_t part : step.parts) {
      convert(part);
    }
    for (std::size_t field = step.parts.size(); field < step.sent; ++field) {
      pass_value(false);
    }
    for (std::size_t field = step.parts.size(); field < step.kept; ++field) {
      in_.charge(sizeof(token));
      made.emplace_back().is = kind::nil;
    }
  }

  decoder& in_;
  const reshaping& how_;
};

void decoder::reshape(const reshaping& how, bool checked) {
  if (checked) {
    array_of(2);
    (void)natural(UINT32_MAX);
  }
  if (!how.steps.empty()) {
    reshaper work{*this, how};
    work.made.reserve(tokens_.size() + how.steps.front().kept);
    work.convert(0);
    tokens_ = std::move(work.made);
    position_ = 0;
    memory_loaded_ = memory_left_;
  }
}

} // namespace colloquy::detail
