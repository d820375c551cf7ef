#include "reports/export/filter_header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "kalmark/error.hpp"
#include "reports/export/cpp_text.hpp"
#include "reports/export/model_source.hpp"
#include "support/output_folder.hpp"

namespace kalmark::detail {
namespace {

// Each of these defines one string of source text, with the file's name.
namespace part {
#include "reports/export/parts/covariance_form.inc"
#include "reports/export/parts/extended.inc"
#include "reports/export/parts/filter.inc"
#include "reports/export/parts/gate.inc"
#include "reports/export/parts/image_covariance.inc"
#include "reports/export/parts/iterated_update.inc"
#include "reports/export/parts/line_search.inc"
#include "reports/export/parts/single_update.inc"
#include "reports/export/parts/square_root.inc"
#include "reports/export/parts/tangent_image.inc"
#include "reports/export/parts/unscented.inc"
#include "reports/export/parts/unscented_image.inc"
}  // namespace part

/// How a kind of filter is put together.
struct Recipe {
  std::string_view kind;
  bool sigma_points;
  bool square_root;
  std::string_view update{};  ///< Of a filter that linearises and carries P.
};

constexpr Recipe recipes[]{{"ekf", false, false, part::single_update},
                           {"iekf", false, false, part::iterated_update},
                           {"ukf", true, false},
                           {"ckf", true, false},
                           {"sr-ekf", false, true},
                           {"sr-ukf", true, true}};

const Recipe* recipe_of(const FilterSetup& filter) {
  const Recipe* const found = std::ranges::find(recipes, filter.kind.name, &Recipe::kind);
  return found != std::end(recipes) ? found : nullptr;
}

std::string obstacle(const FilterSetup& filter) {
  if (recipe_of(filter) == nullptr)
    return "only ekf, iekf, ukf, ckf, sr-ekf and sr-ukf are written out. Choose one of those";
  if (filter.kind.pseudo_inverse && filter.tuned.tuning.pseudo_inverse > 0)
    return "its gain is a pseudo-inverse, which is not written out. Set gain.pseudo_inverse = 0, "
           "or choose a square-root filter";
  return obstacle_to_source(filter);
}

bool starts_from_data(const Problem& problem) {
  return problem.prior.from_data || problem.tuning.start.frames > 0;
}

bool is_gated(const Problem& problem) { return problem.tuning.gate_probability < 1; }

bool update_reads_inputs(const Problem& problem) {
  return reads(problem.model->observe.linearised, Op::input) ||
         (problem.noise.factors && reads(problem.noise.factors->value, Op::input));
}

std::string settings(const FilterSetup& filter, const Recipe& recipe) {
  const Tuning& tuning = filter.tuned.tuning;
  std::string text;
  const auto add = [&](std::string_view name, double value) {
    text += fmt::format("constexpr double {} = {};\n", name, literal(value));
  };
  if (recipe.kind == "iekf") {
    text += fmt::format("constexpr int iterations = {};  ///< At most.\n",
                        tuning.count("iekf.iterations"));
    add("tolerance", tuning["iekf.tolerance"]);
  }
  if (recipe.sigma_points) {
    const auto [alpha, beta, kappa] = tuning.sigma_points(filter.kind);
    add("alpha", alpha);
    add("beta", beta);
    add("kappa", kappa);
    add("widest_sigma_angle", widest_sigma_angle);
    const SystemModel& model = *filter.tuned.model;
    text += fmt::format(
        "constexpr bool plant_turns_points = {};  ///< Whether a step may turn them further.\n",
        plant_turns_points(model.transition, model.space,
                           tuning.sigma_points(filter.kind).spread(model.dimension())));
  }
  if (is_gated(filter.tuned)) {
    const SystemModel& model = *filter.tuned.model;
    Texts together;
    Numbers gates;
    for (const JacobianBlock& block : model.observe.blocks) {
      const int count = model.channels[block.rows[0]].is_joint() ? block.size : 1;
      together.insert(together.end(), block.size, std::to_string(count));
      gates.insert(gates.end(), block.size, tuning.gate[count - 1]);
    }
    text += fmt::format("constexpr std::array<std::size_t, channels> gate_channels{};\n",
                        braced(together));
    text += fmt::format("constexpr Measurement gates{};\n", braced(gates));
  }
  return text.empty() ? "" : "\n// The filter's settings.\n\n" + text;
}

/// Puts `with` in the place of `mark`.
void fill_mark(std::string& text, std::string_view mark, const std::string& with) {
  text.replace(text.find(mark), mark.size(), with);
}

std::string algorithm(const Recipe& recipe, const Problem& problem) {
  const bool gated = is_gated(problem);
  const bool damped = recipe.kind == "iekf" && problem.tuning["iekf.line_search"] != 0;
  const bool linearised = !recipe.update.empty();
  std::string text;
  if (!linearised || gated)
    text += recipe.sigma_points ? part::unscented_image : part::tangent_image;
  if (gated || (recipe.sigma_points && !recipe.square_root)) text += part::image_covariance;
  text += recipe.square_root ? part::square_root : part::covariance_form;
  if (!recipe.square_root) text += linearised ? part::extended : part::unscented;
  (text += damped ? part::line_search : "") += recipe.update;
  if (recipe.kind == "iekf")
    fill_mark(
        text, "@SEARCH@",
        damped ? "    shorten(belief, z, step, offset, shift, is_large(shift, belief));\n" : "");
  return text += gated ? part::gate : "";
}

std::string calls(const Problem& problem) {
  const bool driven = !problem.model->inputs.empty();
  std::string text =
      "  /// To the next frame. False if the filter has broken down, or if dt is negative or not\n"
      "  /// finite, which changes nothing.\n";
  text += driven
              ? "  /// The inputs are those of the frame that it leaves. NaN keeps one as it was.\n"
                "  /// An input that is an increment is the total over this step.\n"
                "  bool predict(double dt, const Inputs& inputs) { return advance(dt, inputs); }\n"
              : "  bool predict(double dt) { return advance(dt, {}); }\n";
  text += "\n  /// NaN stands for what was not measured. False once the filter has broken down.\n";
  if (!update_reads_inputs(problem))
    text += "  bool update(const Measurement& z) { return observe(z); }\n";
  if (driven)
    text +=
        "  bool update(const Measurement& z, const Inputs& inputs) {\n"
        "    hold(inputs);\n    return observe(z);\n  }\n";
  return text;
}

std::string filter_class(const Problem& problem) {
  const Manifold& space = problem.model->space;
  std::string reset;
  if (space.reset)
    reset =
        "    Square jacobian{};\n    const State usual = reset(belief_.mean, step_, jacobian);\n";
  if (space.resets(Reset::Moves::mean_and_covariance))
    reset += "    if (usual != belief_.mean) transform(belief_, jacobian);\n";
  if (space.reset) reset += "    belief_.mean = usual;\n";
  std::string text(part::filter);
  fill_mark(text, "@CALLS@", calls(problem));
  fill_mark(text, "@MEASUREMENT@", is_gated(problem) ? "gated(z, belief_, step_)" : "z");
  fill_mark(text, "@RESET@", reset);
  return text;
}

/// A comment that lists an array's entries.
std::string legend(std::string_view array, const Texts& names) {
  std::string text;
  std::string line = fmt::format("// {:<13}", array);
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string item = fmt::format(" [{}] {}", i, comment_text(names[i]));
    if (line.size() + item.size() > 98)
      text += std::exchange(line, "//" + std::string(14, ' ')) + "\n";
    line += item + (i + 1 < names.size() ? "," : ".");
  }
  return names.empty() ? "" : text + line + "\n";
}

std::string introduction(const Scenario& scenario, const FilterSetup& filter,
                         const std::string& type) {
  const Problem& problem = filter.tuned;
  const SystemModel& model = *problem.model;
  Texts numbers = state_number_names(model);
  numbers.resize(model.size() - model.disturbance_states);
  const Texts errors(model.states.begin(), model.states.end() - model.disturbance_states);
  Texts channels;
  for (const Channel& channel : model.channels)
    channels.push_back(
        with_unit(channel.name, channel.is_rotation ? "rotation vector" : channel.unit));
  return fmt::format(
      R"(// "{0}", the {1} of the scenario "{2}".
// Written by `kalmark export`. It needs C++17, allocates nothing and throws nothing. NaN marks what
// was not measured, so build it without -ffast-math.
//
//   {3} filter;
//   filter.update(first_measurement{4});
//   filter.predict({6}{5});
//   filter.update(next_measurement{4});
//   use(filter.mean(), filter.covariance());
//
{7}{8}{9}{10}{11})",
      comment_text(filter.name), filter.kind.description, comment_text(scenario.name), type,
      update_reads_inputs(problem) ? ", inputs" : "", model.inputs.empty() ? "" : ", inputs",
      problem.schedule[0].interval->dt, legend("mean:", numbers),
      model.size() == model.dimension() ? "" : legend("covariance:", errors),
      legend("measurement:", channels), legend("inputs:", model.inputs),
      starts_from_data(problem)
          ? "//\n// The study started this filter from its first measurements. Give the "
            "constructor such a\n// start, or it begins at the bare guess.\n"
          : "");
}

FilterHeader header(const Scenario& scenario, const FilterSetup& filter, const Recipe& recipe,
                    const std::string& name) {
  const std::string space = namespace_name(scenario.name);
  const std::string type = space + "::" + name;
  return {file_name_for(filter.name) + ".hpp", type,
          fmt::format(R"({0}#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

namespace {1}::inside_{2} {{
{3}{4}{5}{6}
}}  // namespace {1}::inside_{2}

namespace {1} {{
using {2} = inside_{2}::Filter;
}}
)",
                      introduction(scenario, filter, type), space, name,
                      model_source(filter, scenario.times[0], recipe.sigma_points),
                      settings(filter, recipe), algorithm(recipe, filter.tuned),
                      filter_class(filter.tuned))};
}

}  // namespace

Export export_filters(const Scenario& scenario, bool asked_for) {
  Export result;
  Texts names;
  std::string refusal;
  for (const FilterSetup& filter : scenario.filters) {
    if (const std::string reason = obstacle(filter); !reason.empty()) {
      result.warnings.push_back(fmt::format("'{}' cannot be exported: {}.", filter.name, reason));
      if (refusal.empty()) refusal = result.warnings.back();
      continue;
    }
    std::string name = class_name(filter.name);
    while (std::ranges::count(names, name) > 0) name += std::to_string(names.size() + 1);
    result.headers.push_back(
        header(scenario, filter, *recipe_of(filter), names.emplace_back(name)));
    if (starts_from_data(filter.tuned))
      result.warnings.push_back(fmt::format(
          "The study starts '{}' from its first measurements, and its header does not. Give its "
          "constructor a mean and a covariance.",
          filter.name));
  }
  if (!refusal.empty() && (asked_for || result.headers.empty())) throw InputError(refusal);
  return result;
}

}  // namespace kalmark::detail
