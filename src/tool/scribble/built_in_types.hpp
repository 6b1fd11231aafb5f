#pragma once

#include <string_view>

namespace colloquy::tool {

/// The C++ type for a name that needs no declaration, such as `int`, `String` or
/// `java.lang.Integer`. Empty for any other name.
std::string_view built_in_type(std::string_view name);

} // namespace colloquy::tool
