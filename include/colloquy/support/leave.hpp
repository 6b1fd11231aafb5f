// Gives the user back the macros and warnings that enter.hpp set aside.

#pragma GCC diagnostic pop

#pragma pop_macro("Status")
#pragma pop_macro("emit")
#pragma pop_macro("index")
#pragma pop_macro("max")
#pragma pop_macro("min")
#pragma pop_macro("timeout")
