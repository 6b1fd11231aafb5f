#include <support/outcome.hpp>

#include <any>
#include <memory>
#include <string>
#include <vector>

namespace parameter_tests {

// None of these can be taken apart by a structured binding, and none may stop a task from
// compiling.
struct WithUnion {
  std::string text;
  union {
    int whole;
    float fraction;
  };
};
struct WithArray {
  std::string text;
  int numbers[3]; // NOLINT(*-c-arrays)
};
struct WithBase : WithArray {
  int more;
};
struct WithAny {
  std::string text;
  std::any anything;
};
struct WithReference {
  std::string text;
  int& number; // NOLINT(*-ref-data-members)
};
struct TakesAnything {
  TakesAnything(auto /*anything*/) {} // NOLINT(*-explicit-*)
};
struct WithDefault {
  std::string text;
  TakesAnything anything = 0;
};
struct WithAnonymousStruct {
  std::string text;
  __extension__ struct {
    int x, y;
  };
};
struct Undefined;
template <class T> struct Box {
  T value;
};
struct LeaveAlone {
  void operator()(Box<Undefined>* /*box*/) const {}
};
struct WithHandle {
  std::unique_ptr<Box<Undefined>, LeaveAlone> handle;
};
struct Tree {
  std::vector<Tree> branches;
  std::unique_ptr<Tree> twin;
};

template <class... Ts> cq::task<std::size_t> count([[maybe_unused]] Ts... values) {
  co_return sizeof...(Ts);
}

TEST_CASE("a task takes parameters that cannot be looked into") {
  int number = 0;
  CHECK(std::get<0>(cq::thread_pool{1}.run(count(
            WithUnion{}, WithArray{}, WithBase{}, WithAny{}, WithReference{"", number}, Tree{},
            std::vector<bool>{}, WithDefault{}, WithAnonymousStruct{}, WithHandle{}))) == 10);
}

} // namespace parameter_tests
