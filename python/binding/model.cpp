// A Python model's functions arrive as records of their arithmetic, so they never run from C++.

#include <map>

#include "python/binding/binding.hpp"

namespace kalmark::python {
namespace {

using Values = const std::vector<Expr>&;
using Operation = Expr (*)(Values);

/// The operands are x, the knots and the values.
template <Expr (*Table)(const Expr&, Values, Values)>
Expr look_up(Values a) {
  const auto values = a.end() - std::ssize(a) / 2;
  return Table(a[0], {a.begin() + 1, values}, {values, a.end()});
}

const std::map<std::string, Operation> operations{
    {"add", [](Values a) { return a[0] + a[1]; }},
    {"subtract", [](Values a) { return a[0] - a[1]; }},
    {"multiply", [](Values a) { return a[0] * a[1]; }},
    {"divide", [](Values a) { return a[0] / a[1]; }},
    {"power", [](Values a) { return pow(a[0], a[1]); }},
    {"negative", [](Values a) { return -a[0]; }},
    {"absolute", [](Values a) { return abs(a[0]); }},
    {"arccos", [](Values a) { return acos(a[0]); }},
    {"arcsin", [](Values a) { return asin(a[0]); }},
    {"arctan", [](Values a) { return atan(a[0]); }},
    {"arctan2", [](Values a) { return atan2(a[0], a[1]); }},
    {"cos", [](Values a) { return cos(a[0]); }},
    {"cosh", [](Values a) { return cosh(a[0]); }},
    {"exp", [](Values a) { return exp(a[0]); }},
    {"floor", [](Values a) { return floor(a[0]); }},
    {"hypot", [](Values a) { return hypot(a[0], a[1]); }},
    {"log", [](Values a) { return log(a[0]); }},
    {"maximum", [](Values a) { return max(a[0], a[1]); }},
    {"minimum", [](Values a) { return min(a[0], a[1]); }},
    {"sin", [](Values a) { return sin(a[0]); }},
    {"sinh", [](Values a) { return sinh(a[0]); }},
    {"sqrt", [](Values a) { return sqrt(a[0]); }},
    {"tan", [](Values a) { return tan(a[0]); }},
    {"tanh", [](Values a) { return tanh(a[0]); }},
    {"sinc", [](Values a) { return curves::sinc(a[0]); }},
    {"interp", look_up<curves::interp>},
    {"spline", look_up<curves::spline>},
    {"if_less", [](Values a) { return if_less(a[0], a[1], a[2], a[3]); }}};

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
    std::vector<Expr> operands;
    for (const Recorded& step : steps) {
      operands.clear();
      for (const int operand : step.operands) operands.push_back(values.at(operand));
      values.push_back(step.operation != nullptr ? step.operation(operands) : step.constant);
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
  // Each has one number where a vector may have a list. The lists are among the settings.
  const py::dict parts = model.attr("_plain_parts");
  own.settings = model.attr("_settings").cast<std::vector<std::string>>();
  for (const py::handle item : parts["states"]) {
    State& s = own.states.emplace_back();
    read(item, {"name", "guess", "sigma", "truth", "process_noise", "angle"}, s.name, s.guess,
         s.sigma, s.truth, s.process_noise, s.angle);
    read(item, {"unit", "size"}, s.unit, s.size);
  }
  for (const py::handle item : parts["measurements"]) {
    Measurement& m = own.measurements.emplace_back();
    read(item, {"name", "sigma", "angle", "every", "first_frame"}, m.name, m.sigma, m.angle,
         m.every, m.first_frame);
    read(item, {"unit", "size", "rotation"}, m.unit, m.size, m.rotation);
  }
  for (const py::handle item : parts["inputs"]) {
    Input& input = own.inputs.emplace_back();
    read(item, {"name", "sigma", "unit", "size"}, input.name, input.sigma, input.unit, input.size);
  }
  for (const py::handle item : parts["disturbances"]) {
    Disturbance& disturbance = own.disturbances.emplace_back();
    read(item, {"name", "sigma", "size"}, disturbance.name, disturbance.sigma, disturbance.size);
  }
  for (const py::handle item : parts["constants"]) {
    Constant& constant = own.constants.emplace_back();
    if (py::isinstance<py::tuple>(item.attr("value"))) {
      read(item, {"name", "value"}, constant.name, constant.components);
    } else {
      read(item, {"name", "value"}, constant.name, constant.value);
    }
  }
  for (const py::handle item : parts["rotations"]) {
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
  own.when = function("when");
  return own;
}

}  // namespace kalmark::python
