#include "reports/papers/study.hpp"

#include <algorithm>
#include <array>
#include <sstream>

namespace kalmark::detail {
namespace {

constexpr const char* tuned_suffix = "-tuned";
/// The middle of the range where we first assumed no process noise, which no factor would change.
constexpr double slight_process_noise = 1e-7;

/// From 0.01 to 100, log-uniformly, by the Kronecker sequence frac(1/2 + n sqrt(prime)), which
/// spreads even a few points evenly along every axis.
double quasi_random_factor(int index, std::size_t axis) {
  constexpr std::array primes{2,  3,  5,  7,  11, 13, 19, 23, 29, 31,
                              41, 43, 47, 53, 59, 61, 67, 71, 73, 89};
  const double share = std::fmod(0.5 + (index + 1) * std::sqrt(primes[axis % primes.size()]), 1);
  return std::pow(100, 2 * share - 1);
}

Value scaled(const Value& value, double by, double for_zero) {
  if (value.kind != Value::Kind::array)
    return Value::of(by * (value.number > 0 ? value.number : for_zero));
  Value list = value;
  for (Value& item : list.items) item = scaled(item, by, for_zero);
  return list;
}

const Value* find_path(const Value& settings, const std::string& key) {
  const Value* value = &settings;
  std::istringstream parts(key);
  for (std::string part; value != nullptr && std::getline(parts, part, '.');)
    value = value->find(part);
  return value;
}

/// Setting number `index` of the plausible range: each number or block of the `open` keys, times
/// its own factor between 0.01 and 100.
Assignments plausible_setting(const Value& settings, const Texts& open, int index) {
  Assignments assignments;
  std::size_t axis = 0;
  for (const std::string& key : open) {
    const Value* first = find_path(settings, key);
    if (first == nullptr) continue;
    const double for_zero = key == "model.process_noise" ? slight_process_noise : 0;
    Value drawn;
    if (first->kind == Value::Kind::table) {
      for (const Value& block : first->items)
        drawn.set(block.key, scaled(block, quasi_random_factor(index, axis++), for_zero));
    } else {
      drawn = scaled(*first, quasi_random_factor(index, axis++), for_zero);
    }
    assignments.push_back(key + "=" + to_inline_toml(drawn));
  }
  return assignments;
}

}  // namespace

std::string tuned_name(const Value& settings, const std::string& filter) {
  const Value* copies = settings.find("filter");
  const std::string name = filter + tuned_suffix;
  return copies != nullptr && copies->find(name) != nullptr ? name : filter;
}

FilterCurves tuned(const Result& result, const std::string& filter) {
  const std::string name = filter + tuned_suffix;
  return {result,
          std::ranges::count(result.filters, name, &FilterDescription::name) > 0 ? name : filter};
}

Result Study::run(const std::string& scenario, int trials, Texts filters, const Assignments& more,
                  bool save) const {
  const Value& settings = runner_.settings(scenario);
  Assignments all;
  if (choice_ == Choice::sampled) {
    all = plausible_setting(settings, open_, index_);
    // Only the estimate counts here, and not its interval.
    trials = std::min(trials, std::max(trials / 32, 16));
  }
  if (is_tuned()) {
    for (std::string& filter : filters) filter = tuned_name(settings, filter);
  } else {
    // Copies cost time to load, even where they do not run.
    const Value* copies = settings.find("filter");
    Value used;
    for (const std::string& filter : filters) {
      if (const Value* copy = copies != nullptr ? copies->find(filter) : nullptr)
        used.set(filter, *copy);
    }
    all.push_back("filter=" + to_inline_toml(used));
  }
  all.push_back("filters=" + to_inline_toml(Value::of(filters)));
  all.insert(all.end(), more.begin(), more.end());
  return runner_.measure(scenario, trials, all, save);
}

std::vector<Claim> judge(ExperimentRunner& runner, const Texts& open,
                         const std::function<std::vector<Claim>(const Study&)>& claims) {
  std::vector<Claim> judged;
  std::vector<Claim> first;
  std::vector<std::vector<Claim>> sampled(range_settings);
  runner.in_parallel(2 + range_settings, [&](int task) {
    if (task == 0) {
      judged = claims(Study(runner));
    } else if (task == 1) {
      first = claims(Study(runner, Study::Choice::first));
    } else {
      sampled[task - 2] = claims(Study(runner, Study::Choice::sampled, open, task - 2));
    }
  });
  for (std::size_t c = 0; c < judged.size(); ++c) {
    if (!judged[c].depends_on_tuning) continue;
    const auto support =
        std::ranges::count_if(sampled, [&](const auto& each) { return each[c].outcome.supports; });
    judged[c].first = first[c].outcome;
    judged[c].range_share = double(support) / range_settings;
  }
  return judged;
}

}  // namespace kalmark::detail
