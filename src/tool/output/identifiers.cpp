#include "identifiers.hpp"

#include <algorithm>
#include <cctype>

namespace colloquy::tool {
namespace {

bool is_letter(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; }
bool is_digit(char c) { return std::isdigit(static_cast<unsigned char>(c)) != 0; }
bool is_capital(char c) { return std::isupper(static_cast<unsigned char>(c)) != 0; }
bool is_small(char c) { return std::islower(static_cast<unsigned char>(c)) != 0; }

constexpr std::string_view keywords =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t "
    "char32_t class"
    " co_await co_return co_yield compl concept const const_cast consteval constexpr constinit "
    "continue"
    " contract_assert decltype default delete do double dynamic_cast else enum explicit export "
    "extern false final"
    " float for friend goto if import inline int long module mutable namespace new noexcept not "
    "not_eq nullptr"
    " operator or or_eq override private protected public register reinterpret_cast requires "
    "return short signed"
    " sizeof static static_assert static_cast struct switch template this thread_local throw true "
    "try typedef"
    " typeid typename typeof union unsigned using virtual void volatile wchar_t while xor xor_eq ";

/// The names that generated code uses, and macros of the C library and the compilers.
constexpr std::string_view in_use =
    " cq colloquy std colloquy_fields colloquy_field_names colloquy_source main assert errno linux "
    "unix i386 stdin "
    "stdout stderr offsetof"
    " setjmp alloca major minor va_arg va_copy va_end va_start NULL EOF WEOF BUFSIZ NDEBUG NAN "
    "INFINITY NZERO NSIG"
    " WAIT_ANY WNOHANG WSTOPPED WEXITED WCONTINUED WNOWAIT WUNTRACED CSIGNAL STATUS ECHO"
    " MAX_INPUT MAX_CANON BYTE_ORDER PIPE_BUF CHAR_BIT WORD_BIT LONG_BIT ENXIO STDIN_FILENO"
    " STDOUT_FILENO STDERR_FILENO"
    " E2BIG EACCES EADDRINUSE EADDRNOTAVAIL EADV EAFNOSUPPORT EAGAIN EALREADY EBADE EBADF EBADFD "
    "EBADMSG EBADR"
    " EBADRQC EBADSLT EBFONT EBUSY ECANCELED ECHILD ECHRNG ECOMM ECONNABORTED ECONNREFUSED "
    "ECONNRESET EDEADLK"
    " EDEADLOCK EDESTADDRREQ EDOM EDOTDOT EDQUOT EEXIST EFAULT EFBIG EHOSTDOWN EHOSTUNREACH "
    "EHWPOISON EIDRM EILSEQ"
    " EINPROGRESS EINTR EINVAL EIO EISCONN EISDIR EISNAM EKEYEXPIRED EKEYREJECTED EKEYREVOKED "
    "ELNRNG ELOOP"
    " EMEDIUMTYPE EMFILE EMLINK EMSGSIZE EMULTIHOP ENAMETOOLONG ENAVAIL ENETDOWN ENETRESET "
    "ENETUNREACH ENFILE"
    " EOPNOTSUPP EOVERFLOW EOWNERDEAD EPERM EPFNOSUPPORT EPIPE EPROTO EPROTONOSUPPORT EPROTOTYPE "
    "ERANGE EREMCHG"
    " EREMOTE EREMOTEIO ERESTART ERFKILL EROFS ESHUTDOWN ESOCKTNOSUPPORT ESPIPE ESRCH ESRMNT "
    "ESTALE ESTRPIPE ETIME"
    " ETIMEDOUT ETOOMANYREFS ETXTBSY EUCLEAN EUNATCH EUSERS EWOULDBLOCK EXDEV EXFULL ";

bool listed(std::string_view list, std::string_view name) {
  return list.find(std::string{" "}.append(name).append(" ")) != std::string_view::npos;
}

/// The families of macros, which are too many to list.
bool looks_like_a_macro(std::string_view name) {
  if (std::ranges::any_of(name, is_small) || name.ends_with('_')) {
    return name.starts_with("SYS_") && !name.ends_with('_');
  }
  return std::ranges::any_of(
             std::initializer_list<std::string_view>{
                 "SIG",    "ENO",    "EL2",      "EL3",       "ELIB", "EXIT_", "SEEK_",  "CLOCK_",
                 "CLONE_", "SCHED_", "PTHREAD_", "LC_",       "FD_",  "CPU_",  "STA_",   "ADJ_",
                 "MOD_",   "TIME_",  "ATOMIC_",  "COLLOQUY_", "F_",   "L_",    "RENAME_"},
             [&](std::string_view start) { return name.starts_with(start); }) ||
         name.ends_with("_MAX") || name.ends_with("_MIN") || name.ends_with("_WIDTH") ||
         name.ends_with("_ENDIAN") || (name.size() == 4 && name.ends_with("_OK"));
}

} // namespace

bool usable_identifier(std::string_view name) {
  return !name.empty() && is_letter(name[0]) && name.find("__") == std::string_view::npos &&
         std::ranges::all_of(name,
                             [](char c) { return is_letter(c) || is_digit(c) || c == '_'; }) &&
         !listed(keywords, name) && !listed(in_use, name) && !looks_like_a_macro(name);
}

std::string identifiers::claim(std::string_view wanted, std::string_view prefix) {
  std::string base{wanted.empty() || !is_letter(wanted[0]) ? prefix : ""};
  for (const char c : wanted) {
    const bool plain = is_letter(c) || is_digit(c);
    if (plain || !base.ends_with('_')) {
      base += plain ? c : '_';
    }
  }
  const std::string stem = base.ends_with('_') ? base : base + "_";
  std::string name = usable_identifier(base) ? base : stem;
  for (std::size_t n = first_untried(stem); !usable_identifier(name) || is_claimed(name); ++n) {
    name = stem + std::to_string(n);
    name += looks_like_a_macro(name) ? "_" : "";
    untried_[stem] = n + 1;
  }
  claimed_.insert(name);
  return name;
}

identifiers identifiers::inner() const {
  identifiers scope;
  scope.outer_ = this;
  return scope;
}

bool identifiers::is_claimed(const std::string& name) const {
  return claimed_.contains(name) || (outer_ != nullptr && outer_->is_claimed(name));
}

std::size_t identifiers::first_untried(const std::string& stem) const {
  if (const auto found = untried_.find(stem); found != untried_.end()) {
    return found->second;
  }
  return outer_ != nullptr ? outer_->first_untried(stem) : 2;
}

std::string snake_case(std::string_view name) {
  std::string converted;
  for (std::size_t i = 0; i < name.size(); ++i) {
    if (i > 0 && is_capital(name[i]) && is_small(name[i - 1])) {
      converted += '_';
    }
    converted += static_cast<char>(std::tolower(static_cast<unsigned char>(name[i])));
  }
  return converted;
}

std::string pascal_case(std::string_view name) {
  std::string converted;
  bool starts = true;
  for (const char c : name) {
    const bool plain = is_letter(c) || is_digit(c);
    if (plain) {
      converted += starts ? static_cast<char>(std::toupper(static_cast<unsigned char>(c))) : c;
    }
    starts = !plain;
  }
  return converted;
}

std::string namespace_for(std::string_view file_stem) {
  return identifiers{}.claim(snake_case(file_stem) + "_protocol", "file_");
}

} // namespace colloquy::tool
