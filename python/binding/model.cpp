// A Python model's functions arrive as records of their arithmetic, so they never run from C++.

#include <map>

#include "python/binding/binding.hpp"

namespace kalmark::python {
namespace {

using Operation = Expr (*)(const Expr*);

const std::map<std::string, Operation> operations{
    {"add", [](const Expr* a) { return a[0] + a[1]; }},
    {"subtract", [](const Expr* a) { return a[0] - a[1]; }},
    {"multiply", [](const Expr* a) { return a[0] * a[1]; }},
    {"divide", [](const Expr* a) { return a[0] / a[1]; }},
    {"power", [](const Expr* a) { return pow(a[0], a[1]); }},
    {"negative", [](const Expr* a) { return -a[0]; }},
    {"absolute", [](const Expr* a) { return abs(a[0]); }},
    {"arccos", [](const Expr* a) { return acos(a[0]); }},
    {"arcsin", [](const Expr* a) { return asin(a[0]); }},
    {"arctan", [](const Expr* a) { return atan(a[0]); }},
    {"arctan2", [](const Expr* a) { return atan2(a[0], a[1]); }},
    {"cos", [](const Expr* a) { return cos(a[0]); }},
    {"cosh", [](const Expr* a) { return cosh(a[0]); }},
    {"exp", [](const Expr* a) { return exp(a[0]); }},
    {"floor", [](const Expr* a) { return floor(a[0]); }},
    {"hypot", [](const Expr* a) { return hypot(a[0], a[1]); }},
    {"log", [](const Expr* a) { return log(a[0]); }},
    {"maximum", [](const Expr* a) { return max(a[0], a[1]); }},
    {"minimum", [](const Expr* a) { return min(a[0], a[1]); }},
    {"sin", [](const Expr* a) { return sin(a[0]); }},
    {"sinh", [](const Expr* a) { return sinh(a[0]); }},
    {"sqrt", [](const Expr* a) { return sqrt(a[0]); }},
    {"tan", [](const Expr* a) { return tan(a[0]); }},
    {"tanh", [](const Expr* a) { return tanh(a[0]); }},
    {"if_less", [](const Expr* a) { return if_less(a[0], a[1], a[2], a[3]); }}};

struct Recorded {
  Operation operation = nullptr;  ///< Null for a constant.
  std::vector<int> operands;
  double constant = 0;
};

/// Operands number the function's arguments, in the order of `Clock`, and then the steps.
Model::Function function_of(const py::handle& trace) {
  if (trace.is_none()) return {};
  std::vector<Recorded> steps;
  for (const auto& [name, operands, constant] :
       trace.attr("steps").cast<std::vector<std::tuple<std::string, std::vector<int>, double>>>())
    steps.push_back({name.empty() ? nullptr : operations.at(name), operands, constant});
  return [steps, outputs = trace.attr("outputs").cast<std::vector<int>>()](
             const std::vector<Expr>& x, const Clock<Expr>& at) {
    std::vector<Expr> values = x;
    values.insert(values.end(), {at.t, at.dt, at.k});
    for (const auto* list : {&at.inputs, &at.disturbances, &at.constants})
      values.insert(values.end(), list->begin(), list->end());
    for (const auto& rotation : at.rotations)
      values.insert(values.end(), rotation.begin(), rotation.end());
    for (const Recorded& step : steps) {
      std::array<Expr, 4> operands;
      for (std::size_t i = 0; i < step.operands.size(); ++i)
        operands.at(i) = values.at(step.operands[i]);
      values.push_back(step.operation != nullptr ? step.operation(operands.data()) : step.constant);
    }
    std::vector<Expr> result;
    result.reserve(outputs.size());
    for (const int output : outputs) result.push_back(values.at(output));
    return result;
  };
}

template <class T>
void read_attribute(const py::handle& owner, const char* name, T& member) {
  try {
    member = owner.attr(name).cast<T>();
  } catch (const py::cast_error&) {
    throw InputError(py::str("{:.200} has a '{}' of the wrong type or shape. See help(kalmark.{}).")
                         .format(py::repr(owner), name, py::type::of(owner).attr("__name__")));
  }
}

template <class... Members>
void read(const py::handle& owner, const std::array<const char*, sizeof...(Members)>& names,
          Members&... members) {
  const auto* name = names.data();
  (read_attribute(owner, *name++, members), ...);
}

}  // namespace

Model model_of(const py::handle& model) {
  Model own;
  for (const py::handle item : model.attr("states")) {
    State& s = own.states.emplace_back();
    read(item, {"name", "guess", "sigma", "truth", "process_noise", "angle"}, s.name, s.guess,
         s.sigma, s.truth, s.process_noise, s.angle);
  }
  for (const py::handle item : model.attr("measurements")) {
    Measurement& m = own.measurements.emplace_back();
    read(item, {"name", "sigma", "angle", "every", "first_frame"}, m.name, m.sigma, m.angle,
         m.every, m.first_frame);
  }
  for (const py::handle item : model.attr("inputs")) {
    Input& input = own.inputs.emplace_back();
    read(item, {"name", "sigma"}, input.name, input.sigma);
  }
  for (const py::handle item : model.attr("disturbances")) {
    Disturbance& disturbance = own.disturbances.emplace_back();
    read(item, {"name", "sigma"}, disturbance.name, disturbance.sigma);
  }
  for (const py::handle item : model.attr("constants")) {
    Constant& constant = own.constants.emplace_back();
    read(item, {"name", "value"}, constant.name, constant.value);
  }
  for (const py::handle item : model.attr("rotations")) {
    Rotation& r = own.rotations.emplace_back();
    read(item, {"name", "guess", "sigma", "truth", "process_noise"}, r.name, r.guess, r.sigma,
         r.truth, r.process_noise);
  }
  read(model, {"is_continuous", "prior_covariance", "process_covariance", "correlation"},
       own.is_continuous, own.prior_covariance, own.process_covariance, own.correlation);
  const auto function = [&](const char* name) { return function_of(model.attr("_traces")[name]); };
  own.plant = function("plant");
  own.measure = function("measure");
  own.input_values = function("input_values");
  own.true_plant = function("true_plant");
  own.true_measure = function("true_measure");
  return own;
}

}  // namespace kalmark::python
