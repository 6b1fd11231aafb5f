@0xa4d80bbebf879db8;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("counter_capnp");

interface Counter {
  next @0 (n :Int64) -> (n :Int64);
}
