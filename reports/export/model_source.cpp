#include "reports/export/model_source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <set>

#include "core/dynamics/flow.hpp"
#include "core/model/tangent_maps.hpp"
#include "reports/export/cpp_text.hpp"
#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

// Each of these defines one string of source text.
#include "reports/export/parts/algebra.inc"
#include "reports/export/parts/discretise.inc"
#include "reports/export/parts/flow.inc"
#include "reports/export/parts/lookup.inc"
#include "reports/export/parts/stumpff.inc"

using Names = std::vector<LeafNames::Name>;

/// With `labels`, each entry is also known as PREFIX_LABEL.
Names entries(std::string_view array, std::size_t size, std::string_view prefix = "",
              const Texts& labels = {}) {
  Names names;
  for (std::size_t i = 0; i < size; ++i) {
    std::string alias = labels.empty() ? "" : fmt::format("{}_{}", prefix, word_of(labels[i]));
    while (!alias.empty() && std::ranges::count(names, alias, &LeafNames::Name::alias) > 0)
      alias += std::to_string(i);
    names.push_back({fmt::format("{}[{}]", array, i), alias});
  }
  return names;
}

/// Where each output of a function's linearisation belongs.
Texts output_places(const Function& function, std::string_view values, std::string_view jacobian,
                    std::string_view noise) {
  Texts texts;
  for (const auto& name : entries(values, function.size)) texts.push_back(name.source);
  for (const JacobianBlock& block : function.blocks) {
    for (const int column : block.columns) {
      for (int g = 0; g < block.size; ++g)
        texts.push_back(fmt::format("{}[{}][{}]", jacobian, block.rows[g], column));
    }
  }
  for (const auto [row, column] : function.noise)
    texts.push_back(fmt::format("{}[{}][{}]", noise, row, column));
  return texts;
}

bool mentions(std::string_view text, std::string_view word) {
  const auto is_inside = [&](std::size_t at) {
    return at < text.size() && (std::isalnum(text[at]) != 0 || text[at] == '_');
  };
  for (auto at = text.find(word); at != std::string_view::npos; at = text.find(word, at + 1)) {
    if (!is_inside(at - 1) && !is_inside(at + word.size()) && (at == 0 || text[at - 1] != '.'))
      return true;
  }
  return false;
}

/// A parameter that the body does not use has its name commented out.
std::string definition(std::string_view comment, std::string_view head, const Texts& parameters,
                       const std::string& body) {
  std::string list;
  for (const std::string& parameter : parameters) {
    const std::size_t name = parameter.rfind(' ') + 1;
    list += (list.empty() ? "" : ", ") +
            (mentions(body, parameter.substr(name))
                 ? parameter
                 : fmt::format("{}/*{}*/", parameter.substr(0, name), parameter.substr(name)));
  }
  return fmt::format("\n/// {}\ninline {}({}) {{\n{}}}\n", comment, head, list, body);
}

/// The definitions of the look-up tables that `functions` call.
std::string table_definitions(std::string_view functions) {
  std::set<int> ids;
  for (auto at = functions.find(table_prefix); at != std::string_view::npos;
       at = functions.find(table_prefix, at + 1)) {
    int id = 0;
    const char* const end = functions.data() + functions.size();
    const auto [next, error] = std::from_chars(&functions[at] + table_prefix.size(), end, id);
    if (error == std::errc() && *next == '(') ids.insert(id);
  }
  std::string text(ids.empty() ? "" : lookup_part);
  for (const int id : ids) {
    const LookupTable::Shared table = LookupTable::find(id);
    const int terms = table->degree() + 1;
    Numbers coefficients;
    for (const LookupTable::Piece& piece : table->pieces())
      std::copy_n(piece.begin(), terms, std::back_inserter(coefficients));
    text += fmt::format("\ninline constexpr Table<{}, {}> {}{}{{{},\n    {},\n    {}, {}}};\n",
                        table->pieces().size(), terms, table_prefix, id, braced(table->knots()),
                        braced(coefficients), literal(table->ends()[0]), literal(table->ends()[1]));
  }
  return text;
}

class ModelWriter {
 public:
  ModelWriter(const FilterSetup& filter, bool for_sigma_points)
      : filter_(filter),
        problem_(filter.tuned),
        model_(*problem_.model),
        for_sigma_points_(for_sigma_points),
        names_{entries("x", model_.size(), "x", state_number_names(model_)),
               entries("reference", model_.size()),
               {},
               entries("step.inputs", model_.inputs.size(), "u", model_.inputs)} {
    for (const double value : model_.parameters) names_.parameters.push_back({literal(value)});
    const auto vary = [&](int index) {
      names_.parameters[index].source = fmt::format("step.factors[{}]", factors_++);
    };
    for (const StepFormulas::Exact& exact : model_.step_parameters.exact) {
      for (const StepFormulas::Entry& entry : exact.entries) vary(entry.target);
    }
    std::ranges::for_each(model_.step_parameters.targets, vary);
  }

  std::string source(double first_time) const {
    const std::string functions = step(first_time) + prior() + manifold() + plant() +
                                  measurement() + noise() + reset() + conversions() +
                                  sigma_point_differences() +
                                  (filter_.kind.name == "iekf" ? transports() : "");
    return sizes() + std::string(algebra) +
           std::string(mentions(functions, "stumpff") ? stumpff_part : "") +
           std::string(mentions(functions, "discretise") ? discretise_part : "") +
           table_definitions(functions) + "\n// The model.\n" + functions;
  }

 private:
  std::string sizes() const {
    return fmt::format(R"(
constexpr std::size_t state_size = {};  ///< With those that stand for noise.
constexpr std::size_t dimension = {};  ///< Of the state's error, in which a rotation has three.
constexpr std::size_t noise_states = {};  ///< The last states, which stand for noise and are hidden.
constexpr std::size_t channels = {};
constexpr std::size_t input_count = {};
)",
                       model_.size(), model_.dimension(), model_.disturbance_states,
                       model_.observe.size, model_.inputs.size());
  }

  /// A function's body that returns a vector of this type.
  static std::string returning(std::string_view type, const std::string& lines) {
    return fmt::format("  {} result{{}};\n{}  return result;\n", type, lines);
  }

  static std::string values(const Program& program, const LeafNames& names, std::string_view type) {
    Texts targets;
    for (const auto& name : entries("result", program.outputs.size()))
      targets.push_back(name.source + " = ");
    return returning(type, statements(program, names, targets));
  }

  /// Also sets the entries of the Jacobian and of `q` that are not zero.
  static std::string linearisation(const Function& function, const Program& program,
                                   const LeafNames& names, std::string_view type,
                                   std::string_view jacobian = "f") {
    Texts targets = output_places(function, "result", jacobian, "q");
    for (std::string& target : targets) target += " = ";
    std::string lines = statements(program, names, targets);
    for (const int i : function.unchanged)
      lines += fmt::format("  {0}[{1}][{1}] = 1;\n", jacobian, i);
    return returning(type, lines);
  }

  /// Those entries alone.
  static std::string jacobian_statements(const Function& function, const LeafNames& names) {
    Graph graph;
    const Exprs all = replay(function.linearised, graph, graph.inputs(Op::state, function.size));
    Texts targets = output_places(function, "", "f", "");
    targets.erase(targets.begin(), targets.begin() + function.size);
    for (std::string& target : targets) target += " = ";
    std::string lines =
        statements(extract_program(graph, std::span(all).subspan(function.size)), names, targets);
    for (const int i : function.unchanged) lines += fmt::format("  f[{0}][{0}] = 1;\n", i);
    return lines;
  }

  std::string step(double first_time) const {
    std::vector<const LinearSystem*> systems;
    std::string body = "  step.factors = {};\n  step.noise = {};\n";
    const auto add = [&](const StepFormulas& formulas, const auto& target) {
      for (const auto& [system, part, exact_entries] : formulas.exact) {
        auto known = std::ranges::find(systems, system.get());
        if (known == systems.end()) {
          Texts rows;
          for (int i = 0; i < system->rates.rows(); ++i)
            rows.push_back(braced(system->rates.row(i), 8));
          body += fmt::format(
              "  const auto exact{} = discretise<{}>(\n      {{{{{}}}}},\n      {}, step.dt);\n",
              systems.size(), rows.size(), joined(rows, ",\n        "),
              braced(system->densities, 8));
          known = systems.insert(known, system.get());
        }
        for (const auto& [row, column, place] : exact_entries)
          body += fmt::format("  {}exact{}.{}[{}][{}];\n", target(place), known - systems.begin(),
                              part == &Discretisation::noise ? "noise" : "transition", row, column);
      }
      Texts targets;
      for (const int place : formulas.targets) targets.push_back(target(place));
      if (!targets.empty()) body += statements(formulas.program, {}, targets);
    };
    add(model_.step_parameters,
        [&](int index) { return names_.parameters[index].source + " += "; });
    add(filter_.process_noise.formulas, [size = filter_.process_noise.size](int place) {
      return fmt::format("step.noise[{}][{}] += ", place / size, place % size);
    });
    return fmt::format(R"(
/// The present frame, and the step that starts from it or that led to it.
struct Step {{
  double t = {};
  double dt = {};
  double k = 0;
  Inputs inputs{{}};
  Vector<{}> factors{{}};  ///< Of a linear plant's exact step.
  Square noise{{}};  ///< The lower triangle of Q, as far as it depends on the clock alone.
}};

constexpr bool varies_with_time = {};  ///< Whether those two depend on more than dt.
constexpr double process_noise_scale = {};

/// Turns the plant's own noise into Q.
inline void add_step_noise(const Step& step, Square& q) {{
  for (std::size_t i = 0; i < dimension; ++i) {{
    for (std::size_t j = 0; j < dimension; ++j)
      q[i][j] = process_noise_scale * (q[i][j] + step.noise[i][j]);
  }}
}}
)",
                       literal(first_time), literal(problem_.schedule[0].interval->dt), factors_,
                       model_.varies_with_time, literal(filter_.process_noise_scale)) +
           definition("Works out a step's factors and noise.", "void prepare", {"Step& step"},
                      body);
  }

  std::string prior() const {
    const Matrix p = problem_.prior.covariance();
    std::string lines;
    for (int i = 0; i < p.rows(); ++i) {
      for (int j = 0; j <= i; ++j) {
        if (p[i][j] != 0) lines += fmt::format("  result[{}][{}] = {};\n", i, j, literal(p[i][j]));
      }
    }
    return fmt::format("\nconstexpr State prior_mean{};\n", braced(problem_.prior.mean)) +
           definition("At frame 0, before its measurement.", "Square prior_covariance", {},
                      returning("Square", lines + "  symmetrise(result);\n"));
  }

  /// a - b, where the angles among `wrapped` go the short way round.
  static std::string difference(const Manifold& space, std::string_view type,
                                const std::vector<int>* wrapped) {
    if (!space.is_flat()) {
      Graph graph;
      const Exprs a = graph.inputs(Op::state, space.size());
      return values(
          extract_program(graph, space.difference(a, graph.inputs(Op::reference, space.size()))),
          {entries("a", a.size()), entries("b", a.size())}, type);
    }
    std::string body = fmt::format("  {} result = a;\n  add_scaled(result, -1, b);\n", type);
    for (const auto [i, turn] : space.angles()) {
      if (wrapped == nullptr || std::ranges::binary_search(*wrapped, i))
        body += fmt::format("  result[{0}] = wrap(result[{0}], {1});\n", i, literal(turn));
    }
    return body + "  return result;\n";
  }

  static std::string retraction(const Manifold& space, std::string_view type) {
    Graph graph;
    const Exprs x = graph.inputs(Op::state, space.size());
    const Exprs moved = space.retract(x, graph.inputs(Op::reference, space.dimension()));
    return values(extract_program(graph, moved),
                  {entries("x", x.size()), entries("error", x.size())}, type);
  }

  std::string manifold() const {
    return definition("The state that lies this error from x.", "State retract",
                      {"const State& x", "const Error& error"}, retraction(model_.space, "State")) +
           definition("a - b, with angles the short way round.", "Measurement residual",
                      {"const Measurement& a", "const Measurement& b"},
                      difference(model_.measurement_space(), "Measurement", nullptr));
  }

  /// For the iterated update.
  std::string transports() const {
    Graph graph;
    const Exprs error = graph.inputs(Op::state, model_.dimension());
    const Exprs d = graph.inputs(Op::reference, model_.dimension());
    const auto one = [&](std::string_view comment, std::string_view head, Manifold::Way way) {
      return definition(comment, head, {"const Error& error", "const Error& d"},
                        model_.space.has_transport()
                            ? values(extract_program(graph, model_.space.transport(way, error, d)),
                                     {entries("error", d.size()), entries("d", d.size())}, "Error")
                            : "  return d;\n");
    };
    return fmt::format("\nconstexpr bool has_transport = {};\n", model_.space.has_transport()) +
           one("d, from the tangent space at any x to that at retract(x, error).",
               "Error transport", Manifold::Way::forward) +
           one("And back.", "Error transport_back", Manifold::Way::back);
  }

  /// The substep of a plant with rates, and the loops over it.
  std::string substeps(const Flow& flow) const {
    const Function& substep = *flow.substep;
    LeafNames names = names_;
    names.state =
        entries("y", substep.size, "x", flow.enter ? Texts() : state_number_names(model_));
    names.reference = {{"t"}, {"h"}};
    const auto [count, length] = flow.substeps;
    const Texts parameters{"const Flat& y", "double t", "double h", "const Step& step"};
    Texts with_jacobian = parameters;
    with_jacobian.insert(with_jacobian.end(), {"Matrix<flat_size>& f", "Matrix<flat_size>& q"});
    return fmt::format(
               "\n/// What is integrated: the state, then whatever is held over the step.\n"
               "constexpr std::size_t flat_size = {};\nusing Flat = Vector<flat_size>;\n",
               substep.size) +
           definition("Runge-Kutta steps in a step of this length.", "int substeps", {"double dt"},
                      length > 0 ? fmt::format(
                                       "  return static_cast<int>(std::fmin(std::fmax(std::ceil({} "
                                       "* dt / {} - 1e-6), 1), 262144));\n",
                                       count, literal(length))
                                 : fmt::format("  return {};\n", count)) +
           definition("One of them, of length h from time t.", "Flat substep", parameters,
                      values(substep.value, names, "Flat")) +
           definition("The same, with its Jacobian and its noise.", "Flat substep", with_jacobian,
                      linearisation(substep, substep.linearised, names, "Flat")) +
           std::string(flow_part);
  }

  std::string plant() const {
    const Function& function = model_.transition;
    LeafNames names = names_;
    names.reference = entries("x", model_.size());
    std::string text;
    std::string value;
    std::string linearised;
    if (const auto& flow = function.linearised.flow) {
      text = substeps(*flow);
      if (flow->enter)
        text +=
            definition("As a step begins.", "Flat flatten", {"const State& x", "const Step& step"},
                       values(*flow->enter, names, "Flat"));
      const std::string start = flow->enter ? "flatten(x, step)" : "x";
      value = fmt::format("  const Flat y = integrate({}, step);\n", start);
      linearised = fmt::format(
          "  Matrix<flat_size> phi{{}};\n  Matrix<flat_size> noise{{}};\n"
          "  const Flat y = integrate({}, step, phi, noise);\n",
          start);
      names.reference.clear();
      for (const std::string& place : output_places(*flow->layout, "y", "phi", "noise"))
        names.reference.push_back({place});
      const auto& leave = function.value.flow->leave;
      value += leave ? values(*leave, names, "State") : "  return y;\n";
      linearised += flow->leave ? linearisation(function, *flow->leave, names, "State")
                                : "  f = phi;\n  q = noise;\n  return y;\n";
    } else {
      value = values(function.value, names, "State");
      linearised = linearisation(function, function.linearised, names, "State");
    }
    if (for_sigma_points_)
      text += definition("The state after a step.", "State plant",
                         {"const State& x", "const Step& step"}, value);
    return text +
           fmt::format("\nconstexpr bool plant_has_noise = {};  ///< Beside that of `Step`.\n",
                       !function.noise.empty()) +
           definition(
               "The state after a step. F and Q begin as zeros, and get its Jacobian and its own "
               "noise.",
               "State plant", {"const State& x", "const Step& step", "Square& f", "Square& q"},
               linearised);
  }

  std::string measurement() const {
    const Function& function = model_.observe;
    Texts parameters{"const State& x", "const State& reference", "const Step& step"};
    std::string text;
    if (for_sigma_points_)
      text = definition("What is measured. The reference is the predicted state.",
                        "Measurement measure", parameters,
                        values(function.value, names_, "Measurement"));
    parameters.emplace_back("Matrix<channels, dimension>& h");
    return text +
           definition("What is measured, and its Jacobian. H begins as zeros.",
                      "Measurement measure", parameters,
                      linearisation(function, function.linearised, names_, "Measurement", "h"));
  }

  std::string noise() const {
    const MeasurementNoise& noise = problem_.noise;
    const int size = model_.observe.size;
    Graph graph;
    Exprs sigmas = noise.factors
                       ? replay(noise.factors->value, graph, graph.inputs(Op::state, model_.size()))
                       : Exprs(size, 1);
    std::string cases;
    for (const JacobianBlock& block : model_.observe.blocks) {
      const int first = block.rows[0];
      for (int g = 0; g < block.size; ++g) {
        const int c = first + g;
        sigmas[c] = abs(sigmas[c]) * std::sqrt(noise.covariance[c][g]);
        for (int d = 0; d < c; ++d) {
          const double own = d < first ? 0 : noise.covariance[c][d - first];
          const double rho =
              own == 0 ? noise.correlation(c, d)
                       : own / std::sqrt(noise.covariance[c][g] * noise.covariance[d][d - first]);
          if (rho != 0)
            cases += fmt::format("  if (c == {} && d == {}) return {};\n", c, d, literal(rho));
        }
      }
    }
    LeafNames names = names_;
    names.reference = entries("x", model_.size());
    return fmt::format(
               "\nconstexpr bool exact_measurements = {};  ///< Whether any has no noise.\n"
               "constexpr bool correlated = {};\n",
               noise.exact, !cases.empty()) +
           definition("Of the measurements' noise.", "Measurement deviations",
                      {"const State& x", "const Step& step"},
                      values(extract_program(graph, sigmas), names, "Measurement")) +
           definition("Of two channels' noise.", "double correlation",
                      {"std::size_t c", "std::size_t d"},
                      (cases.empty() ? "" : "  if (c < d) return correlation(d, c);\n") + cases +
                          "  return c == d ? 1 : 0;\n");
  }

  std::string reset() const {
    if (!model_.space.reset) return "";
    const Function& map = model_.space.reset->map;
    return definition("The same state in its usual coordinates, and that map's Jacobian.",
                      "State reset", {"const State& x", "const Step& step", "Square& f"},
                      linearisation(map, map.linearised, names_, "State"));
  }

  /// An invariant filter's user sees covariances of the model's own error.
  std::string conversions() const {
    const auto one = [&](std::string_view comment, std::string_view head, const auto& make) {
      std::string body = "  return p;\n";
      if (model_.space.group()) {
        const Function map = make(model_.space);
        body = "  Square f{};\n" + jacobian_statements(map, names_) +
               "  return congruence(f, p, Square{});\n";
      }
      return definition(comment, head, {"const State& x", "const Square& p"}, body);
    };
    return one("P, from the filter's error at x to the model's own.", "Square to_model",
               to_model_map) +
           one("And back.", "Square from_model", from_model_map);
  }

  std::string greatest_angle() const {
    Graph graph;
    const Exprs error = graph.inputs(Op::state, model_.dimension());
    Expr greatest;
    for (const auto& [kind, first, entry] : model_.space.parts()) {
      if (kind == &real_state) continue;
      Expr squared;
      for (int i = entry; i < entry + kind->dimension; ++i) squared += error[i] * error[i];
      greatest = max(squared * kind->radians_per_unit() * kind->radians_per_unit(), greatest);
    }
    return definition("By which this error turns an angle or a rotation.", "double greatest_angle",
                      {"const Error& error"},
                      "  double result = 0;\n" +
                          statements(extract_program(graph, Exprs{sqrt(greatest)}),
                                     {entries("error", error.size())}, {"result = "}) +
                          "  return result;\n");
  }

  std::string sigma_point_differences() const {
    if (!for_sigma_points_) return "";
    const auto both = [](std::string_view name, const Function& function, const Manifold& space,
                         std::string_view type, std::string_view error) {
      Texts flags(function.rows, "false");
      for (const int i : function.nonlinear) flags[i] = "true";
      return fmt::format("\nconstexpr std::array<bool, {}> {}_is_nonlinear{};\n", flags.size(),
                         name, braced(flags)) +
             definition(
                 "Between sigma points. An affine angle has made no jump, and does not wrap.",
                 fmt::format("{} {}_spread", error, name),
                 {fmt::format("const {}& a", type), fmt::format("const {}& b", type)},
                 difference(space, error, &function.nonlinear));
    };
    return definition("The measurement that lies this error from x.",
                      "Measurement retract_measurement",
                      {"const Measurement& x", "const Measurement& error"},
                      retraction(model_.measurement_space(), "Measurement")) +
           greatest_angle() + both("plant", model_.transition, model_.space, "State", "Error") +
           both("measurement", model_.observe, model_.measurement_space(), "Measurement",
                "Measurement");
  }

  const FilterSetup& filter_;
  const Problem& problem_;
  const SystemModel& model_;
  bool for_sigma_points_;
  LeafNames names_;
  int factors_ = 0;  ///< The parameters that depend on the step.
};

}  // namespace

std::string obstacle_to_source(const FilterSetup& filter) {
  const SystemModel& model = *filter.tuned.model;
  const auto& flow = model.transition.value.flow;
  if (flow && !flow->dynamics->switches.empty())
    return "its rates switch, with a function such as abs, min, max, floor or if_less, and the "
           "search for a switch is not written out. Use a smooth function such as tanh, or give "
           "the step with `next`";
  const auto varies = [](const StepFormulas::Exact& exact) { return exact.system->rates.empty(); };
  if (std::ranges::any_of(model.step_parameters.exact, varies))
    return "its linear rates depend on the clock, and their exact step is not written out. Make "
           "that signal an [[input]], or give the step with `next`";
  return "";
}

std::string model_source(const FilterSetup& filter, double first_time, bool for_sigma_points) {
  return ModelWriter(filter, for_sigma_points).source(first_time);
}

Texts state_number_names(const SystemModel& model) {
  Texts names;
  for (const Manifold::Part& part : model.space.parts()) {
    const std::string& name = model.states[part.first_error];
    if (part.kind != &rotation_state) {
      names.push_back(name);
      continue;
    }
    for (const char axis : {'x', 'y', 'z', 'w'})
      names.push_back(fmt::format("{}q{}", name.substr(0, name.size() - 1), axis));
  }
  return names;
}

}  // namespace kalmark::detail
