// A model in C++ as the tables that a scenario file would have, so that one reader serves both.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"
#include "scenarios/equations/equations.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

/// A table of [[key]] that is being filled.
class NewEntry {
 public:
  NewEntry(Value& document, const std::string& key, const std::string& name) : name_(name) {
    Value* list = document.find(key);
    if (list == nullptr) list = &document.set(key, Value::of(Numbers()));
    for (const Value& earlier : list->items) {
      if (key != "measurement" && earlier.find("name")->text == name)
        throw InputError(fmt::format("Two {}s are named '{}'. Rename one.", key, name));
    }
    table_ = &list->items.emplace_back().put("name", name);
  }

  NewEntry& number(const char* key, double value, double least = -INFINITY) {
    if (!(std::isfinite(value) && value >= least)) {
      throw InputError(fmt::format("'{}' has {} = {}. Use a finite number{}.", name_, key, value,
                                   least == 0 ? " that is not negative" : ""));
    }
    return put(key, value);
  }

  template <class T>
  NewEntry& put(const char* key, const T& value) {
    table_->put(key, value);
    return *this;
  }

  /// These two only where they are given.
  NewEntry& size(int count) { return count != 0 ? put("size", std::int64_t{count}) : *this; }
  NewEntry& unit(const std::string& label) { return label.empty() ? *this : put("unit", label); }

 private:
  const std::string& name_;
  Value* table_;
};

Numbers listed(const std::array<double, 4>& quaternion) {
  return {quaternion.begin(), quaternion.end()};
}

/// Gives each its origin. -0 becomes 0, as in the resolved scenario, which must give the same run.
void finish_values(Value& value, const std::string& origin) {
  value.origin = origin;
  value.number += 0.0;
  for (Value& item : value.items) finish_values(item, origin);
}

}  // namespace

Value describe_model(const kalmark::Model& model, const std::string& origin) {
  if ((model.states.empty() && model.rotations.empty()) || model.states.size() > limits::states ||
      model.measurements.empty() || model.measurements.size() > limits::measurements ||
      !model.plant || !model.measure) {
    throw InputError(
        fmt::format("A model needs 1 to {} states, 1 to {} measurements and both of its functions.",
                    limits::states, limits::measurements));
  }
  Value document;
  for (const State& state : model.states) {
    NewEntry entry(document, "state", state.name);
    entry.number("guess", state.guess).number("sigma", state.sigma, 0);
    entry.number("process_noise", state.process_noise, 0).put("angle", state.angle);
    entry.size(state.size).unit(state.unit);
    if (state.truth) entry.number("truth", *state.truth);
  }
  for (const Rotation& rotation : model.rotations) {
    NewEntry entry(document, "rotation", rotation.name);
    entry.put("guess", listed(rotation.guess)).number("sigma", rotation.sigma, 0);
    entry.number("process_noise", rotation.process_noise, 0);
    if (rotation.truth) entry.put("truth", listed(*rotation.truth));
  }
  for (const Measurement& measurement : model.measurements) {
    NewEntry entry(document, "measurement", measurement.name);
    entry.number("sigma", measurement.sigma, 0).size(measurement.size).unit(measurement.unit);
    if (measurement.rotation) entry.put("rotation", true);
    if (!measurement.rotation || measurement.angle) entry.put("angle", measurement.angle);
    entry.put("every", std::int64_t{measurement.every})
        .put("first_frame", std::int64_t{measurement.first_frame});
  }
  for (const Input& input : model.inputs)
    NewEntry(document, "input", input.name)
        .number("sigma", input.sigma, 0)
        .size(input.size)
        .unit(input.unit);
  for (const Disturbance& disturbance : model.disturbances)
    NewEntry(document, "disturbance", disturbance.name)
        .number("sigma", disturbance.sigma, 0)
        .size(disturbance.size);
  Value constants;
  for (const Constant& constant : model.constants) {
    if (constants.find(constant.name) != nullptr)
      throw InputError(fmt::format("Two constants are named '{}'. Rename one.", constant.name));
    constants.set(constant.name, constant.components.empty() ? Value::of(constant.value)
                                                             : Value::of(constant.components));
  }
  if (!constants.items.empty()) document.set("constants", std::move(constants));
  if (!model.prior_covariance.empty())
    document.set("prior", {}).put("covariance", model.prior_covariance);
  if (!model.process_covariance.empty())
    document.set("model", {}).put("process_covariance", model.process_covariance);
  if (!model.correlation.empty()) document.set("noise", {}).put("correlation", model.correlation);
  for (const std::string& setting : model.settings) apply_assignment(document, setting);
  finish_values(document, origin);
  return document;
}

}  // namespace kalmark::detail
