#include "support/settings/overlay.hpp"

#include <gmock/gmock.h>

#include "tests/refusal.hpp"

namespace kalmark::detail {
namespace {

Value two_named_entries() {
  return parse_toml("dt = 1\nstate = [{name = 'x', sigma = 1}, {name = 'v', sigma = [2, 3]}]",
                    "base");
}

TEST(Overlay, FindsEntriesByNameOrNumberAndKeepsOrigins) {
  Value target = two_named_entries();
  overlay(parse_toml("state.x.guess = 4\nstate.2.sigma = 5", "change"), target);
  const Value& states = *target.find("state");
  EXPECT_EQ(to_inline_toml(states),
            R"([{name = "x", sigma = 1, guess = 4}, {name = "v", sigma = 5}])");
  EXPECT_EQ(states.items[0].find("sigma")->origin, "base:2");
  EXPECT_EQ(states.items[0].find("guess")->origin, "change:1");
  EXPECT_EQ(states.items[1].find("sigma")->origin, "change:2");
}

TEST(Overlay, AnAssignmentReplacesWhatItsKeyNames) {
  Value target = two_named_entries();
  apply_assignment(target, "state.1={name = 'y'}");
  apply_assignment(target, "state.v.sigma.2=7");
  apply_assignment(target, "ukf.alpha=1");
  EXPECT_EQ(to_inline_toml(target),
            R"({dt = 1, state = [{name = "y"}, {name = "v", sigma = [2, 7]}], ukf = {alpha = 1}})");
}

TEST(Overlay, AnAssignmentNeedsAPlace) {
  Value target = two_named_entries();
  EXPECT_THAT(refusal([&] { apply_assignment(target, "state.xx.sigma=1"); }),
              testing::HasSubstr("'state' has no entry 'xx'. Did you mean 'x'?"));
  EXPECT_THAT(refusal([&] { apply_assignment(target, "dt.x=1"); }),
              testing::HasSubstr("'dt' is a single value, so it has no 'x'"));
}

}  // namespace
}  // namespace kalmark::detail
