// Older releases install headers that need {fmt}, but not {fmt} itself. The plugin formats nothing, so names will do.
#pragma once

#include <string>

namespace fmt {
class string_view;
class format_args;
template <typename... Values, typename Format> format_args &make_args_checked(const Format &, const Values &...);
}
