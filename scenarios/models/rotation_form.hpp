// Aitken and Schwartz's three parameterisations of rotation (their section III), and the error
// state.
#pragma once

#include <memory>

#include "scenarios/models/paper_model.hpp"
#include "scenarios/models/singer.hpp"

namespace kalmark::detail {

/// The rotational part of a state.
class RotationForm {
 public:
  virtual ~RotationForm() = default;

  virtual int size() const = 0;
  virtual void add_states(StateList& states) const = 0;
  virtual void add_noise(int first, SharedNoise& noise) const = 0;
  virtual Exprs moved(const Exprs& x, Tracer& tracer, SystemModel& model) const = 0;
  /// Hamilton's, body to world. Only the quaternion form leaves unit length.
  virtual Quat attitude(const Exprs& x) const = 0;
  virtual Vec3 angular_velocity(const Exprs& x) const = 0;
  /// What follows each update, and the states that it leads to.
  virtual std::optional<Reset::Moves> reset() const = 0;
  virtual Exprs after_reset(const Exprs& x) const { return x; }
  /// The same rotation, reset or not, as lies nearer to `other`.
  virtual Exprs near(const Exprs& x, const Exprs& /*other*/) const { return x; }
  /// The states of a given motion. Where several fit, those nearest `previous`, if that is given.
  virtual Exprs reading(const Quat& attitude, const std::vector<Triple>& rates,
                        const Exprs& previous) const = 0;

  /// |q|^2, by which the filter's structure is scaled.
  virtual Expr scale(const Exprs& /*x*/) const { return 1; }
};

std::shared_ptr<const RotationForm> read_rotation_form(Section& model);

}  // namespace kalmark::detail
