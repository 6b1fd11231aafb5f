#include "described.hpp"

#include <string>
#include <utility>

namespace projection_tests {

TEST_CASE("a third role merges different labels from one sender") {
  using P =
      among_three<rec<"L", choice<A, seq<msg<A, B, X>, msg<B, C, X>, msg<A, C, Z>, again<"L">>,
                                  seq<msg<A, B, Y>, msg<B, C, Y>, msg<A, C, X>>>>>;
  CHECK(machine<P, A>() == "0 B!X 1; 0 B!Y 2; 1 C!Z 0; 2 C!X 3");
  CHECK(machine<P, C>() == "0 B?X 1; 0 B?Y 2; 1 A?Z 0; 2 A?X 3");
}

TEST_CASE("merging goes on below a common prefix") {
  using P = among_three<choice<A, seq<msg<A, B, X>, msg<C, B, Z>, msg<B, C, X>>,
                               seq<msg<A, B, Y>, msg<C, B, Z>, msg<B, C, Y>>>>;
  CHECK(machine<P, C>() == "0 B!Z 1; 1 B?X 2; 1 B?Y 2");
}

TEST_CASE("loops merge up to unfolding and come out minimal") {
  using P = among_three<
      choice<A, seq<msg<A, B, X>, rec<"L", msg<C, B, Z>, again<"L">>>,
             seq<msg<A, B, Y>, msg<C, B, Z>, rec<"M", msg<C, B, Z>, msg<C, B, Z>, again<"M">>>>>;
  CHECK(machine<P, C>() == "0 B!Z 0");
  CHECK(machine<P, B>() == "0 A?X 1; 0 A?Y 1; 1 C?Z 1");
}

TEST_CASE("an inner loop may continue the outer one") {
  using P = among_three<rec<"Outer", msg<A, C, Z>,
                            rec<"Inner", choice<A, seq<msg<A, B, X>, again<"Inner">>,
                                                seq<msg<A, B, Y>, again<"Outer">>>>>>;
  CHECK(machine<P, A>() == "0 C!Z 1; 1 B!X 1; 1 B!Y 0");
  CHECK(machine<P, C>() == "0 A?Z 0");
}

TEST_CASE("a branch may start with again") {
  using P = among_three<rec<"L", msg<A, B, X>, choice<A, again<"L">, msg<A, B, Y>>>>;
  CHECK(machine<P, A>() == "0 B!X 1; 1 B!X 1; 1 B!Y 2");
}

TEST_CASE("a role may join late or finish early or take no part") {
  using Late =
      among_three<rec<"L", choice<A, seq<msg<A, B, X>, again<"L">>, msg<A, B, Y>>>, msg<B, C, Z>>;
  CHECK(machine<Late, C>() == "0 B?Z 1");
  using Early = among_three<msg<C, A, Z>, rec<"L", msg<A, B, X>, again<"L">>>;
  CHECK(machine<Early, C>() == "0 A!Z 1");
  CHECK(machine<among_three<msg<A, B, X>>, C>().empty());
  CHECK(machine<among_three<>, A>().empty());
}

TEST_CASE("other roles may go on beside a loop that never ends") {
  using P =
      protocol<roles<A, B, C, D>, msg<C, A, Z>, rec<"L", msg<A, B, X>, again<"L">>, msg<C, D, Y>>;
  CHECK(machine<P, A>() == "0 C?Z 1; 1 B!X 1");
  CHECK(machine<P, C>() == "0 A!Z 1; 1 D!Y 2");
}

TEST_CASE("a role may wait for as long as a chooser stays in a loop") {
  CHECK(
      refusal<rec<"L", choice<A, seq<msg<A, B, X>, msg<A, C, X>>, seq<msg<A, C, Y>, msg<A, B, Y>>>,
                  again<"L">>>()
          .empty());
  using Dealing = rec<"L", choice<A, msg<A, B, X>, msg<A, C, Y>>, again<"L">>;
  CHECK(machine<among_three<Dealing>, B>() == "0 A?X 0");
  CHECK_THAT(refusal<Dealing>(classic), mentions("B may wait for ever"));
  using Announcing = rec<"L", announced<A, msg<A, B, X>, msg<A, C, Y>>, again<"L">>;
  CHECK(machine<among_three<Announcing>, B>() == "0 A?X 0; 0 [A?chosen<Y>] 0");
}

TEST_CASE("a label may start several branches if nobody needs to know which") {
  using P =
      among_three<choice<A, seq<msg<A, B, X>, msg<B, C, Y>>, seq<msg<A, B, X>, msg<B, C, Y>>>>;
  CHECK(machine<P, A>() == "0 B!X 1");
  CHECK_THAT(
      (refusal<choice<A, seq<msg<A, B, X>, msg<B, C, Y>>, seq<msg<A, B, X>, msg<B, C, Z>>>>()),
      mentions("B cannot tell") && mentions("its own label"));
}

TEST_CASE("only the classic rules need a branch to be known before its choice comes round") {
  using Loop =
      rec<"L", msg<A, C, X>, choice<A, msg<A, B, X>, seq<msg<A, B, Y>, msg<A, C, X>, msg<A, C, Z>>>,
          again<"L">>;
  CHECK(refusal<Loop>().empty());
  CHECK_THAT(refusal<Loop>(classic),
             mentions("C cannot tell which branch A chose before that choice comes round again"));
}

TEST_CASE("an inner loop hides an outer one of the same name") {
  using P = among_three<rec<"L", msg<A, B, X>, rec<"L", msg<A, B, Y>, again<"L">>>>;
  CHECK(machine<P, A>() == "0 B!X 1; 1 B!Y 1");
}

TEST_CASE("the later copies of a multicast are implicit") {
  CHECK(machine<among_three<msg<A, roles<B, C>, X>>, A>() == "0 B!X 1; 1 [C!X] 2");
}

TEST_CASE("an announced choice tells only the roles that need it") {
  using P = protocol<roles<A, B, C, D>, announced<A, seq<msg<A, B, X>, msg<B, C, X>, msg<B, D, X>>,
                                                  seq<msg<A, B, Y>, msg<A, C, Y>, msg<B, D, Y>>>>;
  CHECK(machine<P, A>() == "0 B!X 1; 0 B!Y 2; 1 [C!chosen<X>] 3; 2 [C!chosen<Y>] 4; 4 C!Y 3");
  CHECK(machine<P, C>() == "0 [A?chosen<X>] 1; 0 [A?chosen<Y>] 2; 1 B?X 3; 2 A?Y 3");
  CHECK(machine<P, D>() == "0 B?X 1; 0 B?Y 1");
}

TEST_CASE("an announcement is shown where the next message would not tell the branch") {
  using P = among_three<announced<A, seq<msg<A, B, X>, msg<B, C, Z>, msg<C, B, X>>,
                                  seq<msg<A, B, Y>, msg<B, C, Z>, msg<C, B, Y>>>>;
  CHECK_THAT((machine<P, C>()), mentions("0 A?chosen<X> 1; 0 A?chosen<Y> 2"));
}

TEST_CASE("a role that cannot tell the branch is named with both branches") {
  CHECK_THAT(
      (refusal<choice<A, seq<msg<A, B, X>, msg<C, B, X>>, seq<msg<A, B, Y>, msg<C, B, Y>>>>()),
      mentions("C cannot tell which branch A chose: after X from A to B it must send X to B, "
               "but after Y from A to B it must send Y to B"));
  CHECK_THAT((refusal<choice<A, seq<msg<A, B, X>, msg<B, C, X>>, msg<A, B, Y>>>()),
             mentions("it has finished"));
  CHECK_THAT(
      (refusal<choice<A, seq<msg<A, B, X>, msg<B, C, X>>, seq<msg<A, B, Y>, msg<C, A, Y>>>>()),
      mentions("make the choice announced"));
  // Left out for ever is the same as finished.
  CHECK_THAT(
      (refusal<choice<A, seq<msg<A, B, X>, msg<B, C, X>>, rec<"L", msg<A, B, Y>, again<"L">>>>()),
      mentions("C cannot tell"));
  // One branch offers C an option that the other lacks.
  CHECK_THAT((refusal<choice<A, seq<msg<A, B, X>, choice<C, msg<C, B, X>, msg<C, B, Y>>>,
                             seq<msg<A, B, Y>, msg<C, B, X>>>>()),
             mentions("C cannot tell"));
}

template <class Step> std::string refusal_among_two() {
  return refusal_of<cq::detail::global_source<cq::detail::type_list<A, B>, Step>>();
}

TEST_CASE("ill-formed protocols are refused in their own terms") {
  CHECK_THAT((refusal<msg<A, A, X>>()), mentions("A sends X to itself"));
  CHECK_THAT((refusal<msg<A, roles<B, A>, X>>()), mentions("A sends X to itself"));
  CHECK_THAT((refusal_among_two<msg<A, D, X>>()), mentions("D is not a declared role"));
  CHECK_THAT((refusal_among_two<choice<D, msg<A, B, X>>>()), mentions("D is not a declared role"));
  CHECK_THAT((refusal<rec<"L", again<"L">>>()), mentions("the loop L is unguarded"));
  CHECK_THAT((refusal<rec<"L", rec<"M", choice<A, again<"L">, msg<A, B, X>>>>>()),
             mentions("L is unguarded"));
  CHECK_THAT((refusal<rec<"L", msg<A, B, X>>, again<"L">>()), mentions("the jump to L is unbound"));
  CHECK_THAT((refusal<rec<"L", msg<A, B, X>, again<"L">>, msg<A, C, Y>>()),
             mentions("Y from A to C is unreachable"));
  CHECK_THAT((refusal<choice<A>>()), mentions("has no branches"));
  CHECK_THAT((refusal<choice<A, msg<A, B, X>, msg<B, A, Y>>>()),
             mentions("starts with Y from B to A"));
  CHECK_THAT((refusal<choice<A, msg<A, B, X>, seq<>>>()),
             mentions("a branch of the choice at A has no message"));
}

template <std::size_t> struct Node;
template <std::size_t... Is>
protocol<roles<Node<Is>...>,
         rec<"L", msg<Node<Is>, Node<(Is + 1) % sizeof...(Is)>, X>..., again<"L">>>
    ring_of(std::index_sequence<Is...>);

TEST_CASE("a protocol may have many roles") {
  using Ring = decltype(ring_of(std::make_index_sequence<24>{}));
  CHECK(machine<Ring, Node<23>>() == "0 Node<22>?X 1; 1 Node<0>!X 0");
}

} // namespace projection_tests
