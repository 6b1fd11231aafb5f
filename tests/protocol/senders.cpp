#include "described.hpp"

namespace projection_tests {

// A asks B, which has C or D answer.
template <template <class, class...> class Choice>
using Balance =
    rec<"L", Choice<A,
                    seq<msg<A, B, X>,
                        Choice<B, seq<msg<B, C, X>, msg<C, A, Y>>, seq<msg<B, D, X>, msg<D, A, Y>>>,
                        again<"L">>,
                    seq<msg<A, B, Z>, msg<B, roles<C, D>, Z>>>>;

TEST_CASE("a role hears from whichever of several got the job") {
  CHECK(machine<among_four<Balance<choice>>, A>() == "0 B!X 1; 0 B!Z 2; 1 C?Y 0; 1 D?Y 0");
  CHECK(machine<among_four<Balance<choice>>, C>() == "0 B?X 1; 0 B?Z 2; 1 A!Y 0");
  CHECK(refusal<Balance<announced>>().empty());
  CHECK_THAT(refusal<Balance<choice>>(classic), mentions("A cannot tell which branch B chose"));
}

TEST_CASE("a message that could overtake another sender's is refused with both runs") {
  CHECK(
      refusal<choice<A, seq<msg<A, B, X>, msg<B, C, Z>, msg<A, C, Z>>,
                     seq<msg<A, B, Y>, msg<A, C, Z>, msg<B, C, Z>>>>() ==
      "C cannot tell which branch A chose: after Y from A to B it must receive Z from A (though a "
      "later Z from B can come first), but after X from A to B it must receive Z from B; send the "
      "first message of each branch to C as well, or make the choice announced");
}

TEST_CASE("a message cannot overtake if it waits for the role or has another label") {
  CHECK(refusal<choice<A, seq<msg<A, B, X>, msg<B, C, Z>, msg<C, D, Z>, msg<D, A, Z>, msg<A, C, Z>>,
                       seq<msg<A, B, Y>, msg<A, C, Z>, msg<C, D, Z>, msg<D, A, Z>>>>()
            .empty());
  CHECK(refusal<choice<A, seq<msg<A, B, X>, msg<B, C, Z>, msg<A, C, X>, msg<A, C, Z>>,
                       seq<msg<A, B, Y>, msg<A, C, Z>>>>()
            .empty());
}

TEST_CASE("a message from a later round of a loop can overtake") {
  CHECK_THAT(
      (refusal<rec<"L", choice<A, seq<msg<A, B, X>, msg<B, C, Z>>, seq<msg<A, B, Y>, msg<A, C, Z>>>,
                   again<"L">>>()),
      mentions("can come first"));
}

TEST_CASE("a role that is held up can still crash and so let a message overtake") {
  // B speaks second only after D, and D only after C.
  using Held = seq<msg<C, D, Z>, cq::or_crash<msg<D, B, Z>>, msg<B, C, Y>>;
  using Body =
      choice<A, seq<msg<A, B, X>, msg<A, C, X>, Held>, seq<msg<A, B, Y>, msg<B, C, Y>, Held>>;
  using all = cq::detail::type_list<A, B, C, D>;
  CHECK(refusal_of<cq::detail::global_source<all, Body>>().empty());
  CHECK_THAT((refusal_of<cq::detail::global_source<all, Body, cq::detail::type_list<D>>>()),
             mentions("a later Y from B can come first"));
}

TEST_CASE("a role that waits for one that may crash must know that it does") {
  using Body = choice<A, seq<msg<A, B, X>, cq::or_crash<msg<B, C, Y>>>, msg<A, roles<B, C>, Y>>;
  using all = cq::detail::type_list<A, B, C>;
  CHECK_THAT((refusal_of<cq::detail::global_source<all, Body, cq::detail::type_list<B>>>()),
             mentions("(though B can crash first)") && mentions("to C as well"));
}

TEST_CASE("branches may start alike if the chooser's later send tells them apart") {
  using Draft = seq<msg<A, B, X>, choice<B, msg<B, A, X>, msg<B, A, Y>>>;
  using Early = choice<A, seq<Draft, msg<A, C, Y>>, seq<Draft, msg<A, C, Z>>>;
  using Late = seq<Draft, choice<A, msg<A, C, Y>, msg<A, C, Z>>>;
  CHECK(machine<among_three<Early>, A>() == machine<among_three<Late>, A>());
  CHECK_THAT(refusal<Early>(classic), mentions("A cannot tell which branch A chose"));
}

TEST_CASE("a choice that was made early is announced where it shows") {
  using P = among_three<announced<A, seq<msg<A, B, X>, msg<A, B, Y>, msg<C, B, Y>>,
                                  seq<msg<A, B, X>, msg<A, B, Z>, msg<C, B, Z>>>>;
  CHECK(machine<P, C>() == "0 A?chosen<Y> 1; 0 A?chosen<Z> 2; 1 B!Y 3; 2 B!Z 3");
}

TEST_CASE("branches that start with one multicast are all kept") {
  using Both = msg<A, roles<B, C>, Z>;
  CHECK_THAT((refusal<announced<A, Both, seq<Both, msg<A, B, X>>>>()), mentions("A cannot tell"));
  using P = among_three<choice<A, seq<Both, msg<A, B, X>>, seq<Both, msg<A, B, Y>>>>;
  CHECK(machine<P, A>() == "0 B!Z 1; 1 [C!Z] 2; 2 B!X 3; 2 B!Y 3");
}

TEST_CASE("advice names all that it takes and no announcement that would not help") {
  using Inner = choice<B, seq<msg<B, A, X>, msg<D, A, X>>, seq<msg<B, A, Y>, msg<D, A, Y>>>;
  CHECK_THAT((refusal<choice<A, seq<msg<A, B, X>, msg<C, B, X>>, seq<msg<A, B, Y>, msg<C, B, Y>>>,
                      Inner>()),
             mentions("in the choice that can start with X from A to B, send the first message of "
                      "each branch to C as well; and in the choice that can start with X from B to "
                      "A, send the first message of each branch to D as well, or make each choice "
                      "announced"));
  const std::string alike =
      refusal<choice<A, seq<msg<A, B, X>, msg<C, B, X>>, seq<msg<A, B, X>, msg<C, B, Y>>>>();
  CHECK(
      alike.ends_with("start each branch with its own label, and send that message to C as well"));
}

} // namespace projection_tests
