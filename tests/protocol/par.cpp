#include "described.hpp"

namespace projection_tests {

template <class From, class To>
using Talk = rec<"T", choice<From, seq<msg<From, To, X>, again<"T">>, msg<From, To, Y>>>;
using Duplex = par<Talk<A, B>, Talk<B, A>>;

TEST_CASE("a role splits for the branches in which it acts") {
  using P = among_four<par<Talk<A, B>, msg<C, D, Z>, msg<B, C, Z>>, msg<A, B, Z>>;
  CHECK(machine<P, A>() == "0 B!X 0; 0 B!Y 1; 1 B!Z 2");
  CHECK(machine<P, B>() == "0 split0 1; 0 split1 2; 1 A?X 1; 1 A?Y 3; 2 C!Z 4; 3 join0 5; "
                           "4 join1 5; 5 A?Z 6");
  CHECK(machine<among_three<Duplex, msg<A, C, Z>>, C>() == "0 A?Z 1");
}

TEST_CASE("a par may stand in a loop or a choice or another par") {
  using P = among_three<
      rec<"L", choice<A,
                      seq<msg<A, roles<B, C>, X>,
                          par<msg<A, C, Z>, par<msg<A, B, X>, msg<B, A, Y>>>, again<"L">>,
                      msg<A, roles<B, C>, Y>>>>;
  CHECK(machine<P, B>() == "0 A?X 1; 0 A?Y 2; 1 split0 3; 1 split1 4; 3 A?X 5; 4 A!Y 6; 5 join0 0; "
                           "6 join1 0");
  CHECK(cq::detail::view_of<P>.strands_of(0) == 4);
}

template <std::size_t> struct Spoke;
template <std::size_t... Is>
protocol<roles<A, Spoke<Is>...>, par<Talk<A, Spoke<Is>>..., Talk<Spoke<Is>, A>...>>
    hub_of(std::index_sequence<Is...>);

TEST_CASE("the states of the branches add up") {
  using Hub = decltype(hub_of(std::make_index_sequence<8>{}));
  CHECK(cq::detail::view_of<Hub>.machine(0).states == 2 + (16 * 2));
}

TEST_CASE("a role need not know the branch of a choice if it splits alike in each") {
  CHECK(refusal<choice<C, seq<msg<C, D, X>, Duplex>, seq<msg<C, D, Y>, Duplex>>>().empty());
  CHECK_THAT((refusal<choice<C, seq<msg<C, D, X>, Duplex>, seq<msg<C, D, Y>, Talk<A, B>>>>()),
             mentions("it must split into 2 strands") && mentions("make the choice announced"));
  // Each strand of A would wait for both.
  using One = par<msg<B, A, X>, msg<C, A, X>>;
  using Other = par<msg<C, A, Y>, msg<B, A, Y>>;
  CHECK_THAT((refusal<choice<B, seq<msg<B, C, X>, One>, seq<msg<B, C, Y>, Other>>>()),
             mentions("A cannot tell") && mentions("share out its channels in another way"));
}

TEST_CASE("a role that one branch holds up goes on in another") {
  using Asked = seq<msg<A, B, Y>, msg<B, C, Y>>;
  using Before = seq<msg<A, B, X>, msg<A, C, X>>;
  using Holding = msg<C, B, Z>;
  CHECK(refusal<choice<A, seq<Before, Holding, msg<B, C, Y>>, Asked>>().empty());
  CHECK(refusal<choice<A, seq<Before, par<msg<A, D, X>, Holding>, msg<B, C, Y>>,
                       seq<Asked, msg<A, D, Y>>>>()
            .empty());
  CHECK_THAT((refusal<choice<A, seq<Before, par<Holding, msg<B, C, Y>>>, Asked>>()),
             mentions("a later Y from B can come first"));
}

TEST_CASE("nobody waits beyond a branch that may never end") {
  using Endless = rec<"E", msg<A, B, X>, again<"E">>;
  using Perhaps = choice<A, seq<msg<A, B, X>, Endless>, msg<A, B, Y>>;
  CHECK(refusal<par<Endless, msg<C, D, X>>>().empty());
  CHECK_THAT((refusal<par<Perhaps, msg<C, D, X>>, msg<A, C, Z>>()),
             mentions("C cannot tell") && mentions("it has finished"));
  CHECK_THAT((refusal<par<seq<msg<A, C, X>, Endless>, msg<C, D, X>>>()),
             mentions("C could never join its strands"));
  CHECK_THAT((refusal<par<Endless, msg<C, D, X>>, msg<A, C, Z>>()), mentions("is unreachable"));
}

TEST_CASE("an ill-formed par is refused in its own terms") {
  CHECK_THAT((refusal<par<msg<A, B, X>, par<msg<B, A, Y>, msg<A, roles<C, B>, Z>>>>()),
             mentions("two branches of a par share the channel from A to B: one sends X on it, and "
                      "another Z"));
  CHECK_THAT((refusal<rec<"L", par<msg<B, A, X>, seq<msg<A, B, X>, again<"L">>>>>()),
             mentions("the jump to L leaves a branch of a par"));
  CHECK_THAT((refusal<choice<A, Duplex, msg<A, B, Z>>>()),
             mentions("a branch of the choice at A starts with a par"));
  CHECK_THAT((refusal<par<>>()), mentions("a par has no branches"));
  CHECK_THAT((refusal<par<msg<A, B, X>, seq<>>>()), mentions("a branch of a par has no message"));
  using Telling = announced<A, seq<msg<A, B, X>, msg<C, B, X>>, seq<msg<A, B, Y>, msg<C, B, Y>>>;
  CHECK_THAT((refusal<par<Telling, msg<A, C, Z>>>()),
             mentions("share the channel from A to C") && mentions("chosen<X>"));
}

TEST_CASE("a strand may stand in for one that sends more") {
  using Wide = cq::endpoint<protocol<roles<A, B>, Duplex>, A>;
  using Narrow = cq::endpoint<protocol<roles<A, B>, par<msg<A, B, Y>, Talk<B, A>>>, A>;
  using Turned = cq::endpoint<protocol<roles<A, B>, par<Talk<B, A>, Talk<A, B>>>, A>;
  CHECK(cq::is_subtype_v<Narrow, Wide>);
  CHECK(!cq::is_subtype_v<Wide, Narrow>);
  CHECK(!cq::is_subtype_v<Turned, Wide>);
}

} // namespace projection_tests
