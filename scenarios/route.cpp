#include "scenarios/route.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "support/joined.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

Numbers read_series(Section& table, const std::string& key, const std::string& help) {
  const std::string text = table.text(key, Section::required, help);
  Numbers values;
  for (std::size_t at = text.find_first_not_of(" \n"); at != std::string::npos;) {
    const auto [end, error] =
        std::from_chars(&text[at], text.data() + text.size(), values.emplace_back());
    if (error != std::errc() || std::isinf(values.back()))
      table.fail(key,
                 fmt::format("has '{:.20}', which is no number. Write the route anew from its log.",
                             &text[at]));
    at = text.find_first_not_of(" \n", end - text.data());
  }
  return values;
}

}  // namespace

Value Route::table() const {
  Value route;
  route.put("times", joined(times, " "));
  for (const auto& [key, all] : {std::pair("inputs", &inputs), {"arrivals", &arrivals}}) {
    Value& own = route.set(key, {});
    for (const auto& [name, values] : *all) own.put(name, joined(values, " "));
  }
  return route;
}

std::optional<Route> read_route(Section& root) {
  if (!root.has("route")) return std::nullopt;
  Section& table = root.section("route", "From a log: the trials take its times, inputs and gaps");
  Route route{read_series(table, "times", "of the frames"), {}, {}};
  const Numbers& times = route.times;
  if (times.empty() || times.size() > limits::frames || times[0] != 0 ||
      !std::ranges::is_sorted(times) ||
      std::ranges::any_of(times, [](double time) { return std::isnan(time); }))
    table.fail("times", fmt::format("must rise from 0, over at most {} frames. Cut the log.",
                                    limits::frames));
  Section& inputs = table.section("inputs");
  for (const std::string& name : inputs.keys()) {
    if ((route.inputs[name] = read_series(inputs, name, "")).size() != times.size())
      inputs.fail(name, "needs a number or nan for each of the route's times.");
  }
  Section& arrivals = table.section("arrivals", "The frames in which each measurement comes");
  for (const std::string& name : arrivals.keys()) {
    route.arrivals[name] = read_series(arrivals, name, "");
    if (!std::ranges::all_of(route.arrivals[name],
                             [&](double k) { return k >= 0 && k < double(times.size()); }))
      arrivals.fail(name, "needs numbers of the route's frames, from 0.");
  }
  return route;
}

}  // namespace kalmark::detail
