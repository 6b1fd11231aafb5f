#include "described.hpp"

namespace projection_tests {

using cq::crash;
using cq::crashed;
using cq::may_crash;
using cq::or_crash;

template <class... Steps> using with_mortal_a = protocol<roles<may_crash<A>, B, C>, Steps...>;

template <class... Steps> std::string crash_refusal() {
  return refusal_of<cq::detail::global_source<cq::detail::type_list<A, B, C>, seq<Steps...>,
                                              cq::detail::type_list<A>>>();
}

TEST_CASE("a crash is a label to its receiver and nothing to the role that crashes") {
  using P = with_mortal_a<
      choice<A, seq<crash<A, B>, msg<B, C, Y>, msg<C, A, Z>>, seq<msg<A, B, X>, msg<B, C, X>>>>;
  CHECK(machine<P, A>() == "0 B!X 1");
  CHECK(machine<P, B>() == "0 A?X 1; 0 A?crashed<A> 2; 1 C!X 3; 2 C!Y 3");
  CHECK(machine<P, C>() == "0 B?X 1; 0 B?Y 2; 2 A!Z 1");
}

TEST_CASE("the short form goes on as its message does") {
  using P = with_mortal_a<
      choice<A, seq<msg<A, B, X>, msg<B, C, X>>, or_crash<msg<A, B, Y>, msg<B, C, Y>>>>;
  CHECK(machine<P, B>() == "0 A?X 1; 0 A?Y 2; 0 A?crashed<A> 2; 1 C!X 3; 2 C!Y 3");
}

TEST_CASE("a branch may go back into a loop that names the dead role") {
  using P = with_mortal_a<
      rec<"L", choice<B, seq<msg<B, A, X>, or_crash<msg<A, B, Y>>, again<"L">>, msg<B, A, Z>>>>;
  CHECK(machine<P, B>() == "0 A!X 1; 0 A!Z 2; 1 A?Y 0; 1 A?crashed<A> 0");
}

TEST_CASE("a role that an announced choice tells finds the chooser's crash itself") {
  using P =
      with_mortal_a<announced<A, seq<msg<A, B, X>, msg<C, B, X>>, seq<crash<A, B>, msg<C, B, Y>>>>;
  CHECK(machine<P, C>() == "0 A?chosen<X> 1; 0 A?crashed<A> 2; 1 B!X 3; 2 B!Y 3");
}

template <std::size_t> struct Member;
using Members = cq::family<Member, 2>;

TEST_CASE("a family may crash") {
  using P = protocol<roles<A, may_crash<Members>>, or_crash<cq::gather<Members, A, X>>>;
  CHECK(machine<P, A>() == "0 Member<0>?X 1; 0 Member<0>?crashed<Member<0>> 1; "
                           "1 Member<1>?X 2; 1 Member<1>?crashed<Member<1>> 2");
}

TEST_CASE("each receive from a marked role needs a crash branch") {
  using Catch::Matchers::StartsWith;
  CHECK_THAT((crash_refusal<msg<B, A, X>, msg<A, B, Y>>()),
             StartsWith("B must handle the crash of A where it waits for Y, after X from B to A"));
  // The role may die between two messages, but not between the copies of one.
  CHECK_THAT((crash_refusal<choice<A, seq<msg<A, B, X>, msg<A, C, X>>, crash<A, roles<B, C>>>>()),
             StartsWith("C must handle the crash of A"));
  CHECK(crash_refusal<choice<A, msg<A, roles<B, C>, X>, seq<crash<A, C>, crash<A, B>>>>() == "");
  CHECK_THAT((crash_refusal<choice<A, msg<A, roles<B, C>, X>, crash<A, B>>>()),
             StartsWith("C must handle the crash of A where it waits for X, at the start"));
}

TEST_CASE("a crash stands only where there can be one") {
  using Catch::Matchers::StartsWith;
  CHECK_THAT((crash_refusal<crash<A, B>>()), StartsWith("A has nothing to do but crash"));
  CHECK_THAT((crash_refusal<choice<B, msg<B, C, X>, crash<B, C>>>()),
             StartsWith("B has a crash branch, but it is reliable"));
  CHECK_THAT((crash_refusal<or_crash<msg<A, roles<B, B>, X>>>()),
             Catch::Matchers::Contains("names B twice"));
}

template <class... Locals> std::string system_refusal() {
  return refusal_of<cq::detail::system_source<1, Locals...>>();
}

TEST_CASE("k-MC follows a system through its crashes") {
  using Catch::Matchers::Contains;
  using cq::either;
  using cq::in;
  using cq::local;
  using cq::out;
  using Sender = local<may_crash<A>, out<B, X>>;
  using Relay = local<B, either<seq<in<A, X>, out<C, X>>, seq<in<A, crashed<A>>, out<C, Y>>>>;
  CHECK(system_refusal<Sender, Relay, local<C, either<in<B, X>, in<B, Y>>>>() == "");
  CHECK(system_refusal<Sender, local<B, or_crash<in<A, X>>>>() == "");
  CHECK_THAT((system_refusal<Sender, Relay, local<C, in<B, X>>>()), Contains("after A crashes"));
  CHECK_THAT((system_refusal<Sender, local<B, in<A, X>>>()),
             Contains("B must handle the crash of A"));
  // A crash that may never come lets nobody go on.
  CHECK_THAT((system_refusal<local<may_crash<A>, rec<"L", out<C, X>, again<"L">>>,
                             local<B, in<A, crashed<A>>>,
                             local<C, rec<"L", or_crash<in<A, X>>, again<"L">>>>()),
             Contains("B waits for ever"));
  CHECK_THAT((system_refusal<Sender, local<B, either<or_crash<in<A, X>>, in<C, Y>>>, local<C>>()),
             Contains("could come in either case"));
}

} // namespace projection_tests
