#include "core/estimators/tuning.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

namespace kalmark::detail {
namespace {

std::string whole_key(const SettingsTable& table, const Setting& setting) {
  return fmt::format("{}.{}", table.name, setting.key);
}

}  // namespace

void Tuning::read(Section& root, const SettingsTable& table) {
  for (const Setting& setting : table.settings) {
    Section& section = root.section(std::string(table.name), std::string(table.help));
    const std::string key(setting.key);
    const std::string help(setting.help);
    const double value =
        setting.flag ? section.boolean(key, setting.fallback != 0, help)
        : setting.whole
            ? section.count(key, int(setting.fallback), int(setting.least), int(setting.most), help)
            : section.number(key, setting.fallback, setting.sign, help);
    if (value < setting.least || value > setting.most)
      section.fail(key, fmt::format("must lie between {} and {}.", setting.least, setting.most));
    values[whole_key(table, setting)] = value;
  }
}

double Tuning::operator[](const std::string& key) const {
  if (const auto given = values.find(key); given != values.end()) return given->second;
  for (const EstimatorKind& kind : estimator_kinds()) {
    for (const Setting& setting : kind.settings.settings) {
      if (whole_key(kind.settings, setting) == key) return setting.fallback;
    }
  }
  throw std::logic_error("No estimator has the setting '" + key + "'.");
}

UnscentedSettings Tuning::unscented() const {
  return {(*this)["ukf.alpha"], (*this)["ukf.beta"], (*this)["ukf.kappa"]};
}

SearchSettings Tuning::search(const std::string& table) const {
  return {count(table + ".first_frames"), (*this)[table + ".growth"],
          count(table + ".starts"),       count(table + ".survivors"),
          count(table + ".challengers"),  count(table + ".iterations")};
}

int Tuning::bank_window(int frames) const {
  return std::min(measured_frames.frames_holding(count("bank.window")), frames);
}

bool plant_turns_points(const Function& plant, const Manifold& space, double spread) {
  // With narrower points, one step would have to add a deviation of two whole turns.
  constexpr double least_wide_spread = 0.25;
  // The differences of an affine angle are not wrapped.
  return spread >= least_wide_spread &&
         std::ranges::any_of(space.parts(), [&](const Manifold::Part& part) {
           return part.kind->shape != StateKind::Shape::line &&
                  std::ranges::binary_search(plant.nonlinear, part.first_error);
         });
}

void check_sigma_points(const Section& table, const Tuning& tuning, int states) {
  if (states + tuning.unscented().kappa > 0) return;
  table.fail("kappa",
             fmt::format("must exceed minus the number of states. Use more than {}.", -states));
}

void check_sigma_point_weights(const Section& table, const Tuning& tuning, int states) {
  check_sigma_points(table, tuning, states);
  const auto [alpha, beta, kappa] = tuning.unscented();
  if (beta + alpha * alpha * kappa / states >= 0) return;
  table.fail("beta",
             "gives a negative weight, which sr-ukf cannot take. Make beta + alpha^2 kappa / n at "
             "least 0.");
}

}  // namespace kalmark::detail
