#include "scenarios/truth/motion.hpp"

#include <algorithm>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <cmath>

#include "kalmark/error.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

constexpr double turn_per_step = 0.005;  // Radians. The error is then about 1e-12 per radian.
constexpr double most_steps = 2e7;       // That is 100,000 radians.

/// The attitude, the position and its derivatives, then the angular velocity and its derivatives.
using OdeState = std::vector<double>;

Vec3 swing_angles(const EulerSwing& s, double t) {
  const Vec3 waves{s.amplitude.x * sin(s.frequency.x * t), s.amplitude.y * sin(s.frequency.y * t),
                   s.amplitude.z * sin(s.frequency.z * t)};
  return s.offset + t * s.rate + waves;
}

Vec3 swing_angular_velocity(const EulerSwing& s, double t) {
  const auto wave_rate = [t](const Expr& a, const Expr& f) { return a * f * cos(f * t); };
  const Vec3 waves{wave_rate(s.amplitude.x, s.frequency.x), wave_rate(s.amplitude.y, s.frequency.y),
                   wave_rate(s.amplitude.z, s.frequency.z)};
  return euler_angular_velocity(swing_angles(s, t), s.rate + waves);
}

class Integrator {
 public:
  explicit Integrator(Motion motion) : motion_(std::move(motion)) {
    motion_.translation.resize(std::max<std::size_t>(motion_.translation.size(), 3));
    motion_.rotation.resize(std::max<std::size_t>(motion_.rotation.size(), 2));
    const Quat attitude =
        motion_.swing ? euler_attitude(swing_angles(*motion_.swing, 0)) : motion_.attitude;
    Exprs state;
    state_ = numbers(state << attitude << motion_.translation << motion_.rotation);
  }

  void advance_to(double time) {
    for (; applied_ < motion_.changes.size() && motion_.changes[applied_].time <= time;
         ++applied_) {
      const MotionChange& change = motion_.changes[applied_];
      integrate_to(change.time);
      for (int i = 0; i < 2; ++i) {
        if (const auto& v = change.translation[i]) put(state_, translation_at(i + 1), *v);
        if (const auto& w = change.rotation[i]) put(state_, rotation_at(i), *w);
      }
    }
    integrate_to(time);
  }

  BodyState body() const {
    BodyState body;
    const Quat attitude = normalised(quat(state_));
    body.quaternion = {number(attitude.vector.x), number(attitude.vector.y),
                       number(attitude.vector.z), number(attitude.scalar)};
    for (int i = 0; i < std::ssize(motion_.translation); ++i) {
      body.translation.push_back(triple(get(state_, translation_at(i))));
    }
    body.rotation = angular_derivatives();
    if (motion_.screw) {
      const Vec3 w = vec3(body.rotation[0]);
      const Vec3 position = vec3(body.translation[0]);
      const Vec3 velocity = cross(w, position) + *motion_.screw;
      body.translation = {triple(position), triple(velocity),
                          triple(cross(w, velocity) + cross(vec3(body.rotation[1]), position))};
    }
    return body;
  }

  /// The equations of motion, for Odeint. With w in world axes, q' = (w, 0) q / 2.
  void operator()(const OdeState& x, OdeState& rate, double t) const {
    std::ranges::fill(rate, 0);
    const Vec3 w = angular_velocity(x, t);
    const Quat turning = Quat{0.5 * w, 0} * quat(x);
    put(rate, 0, turning.vector);
    rate[3] = number(turning.scalar);
    std::copy(x.begin() + translation_at(1), x.begin() + rotation_at(0),
              rate.begin() + translation_at(0));
    std::copy(x.begin() + rotation_at(1), x.end(), rate.begin() + rotation_at(0));
    put(rate, rotation_at(0), get(rate, rotation_at(0)) + cross(motion_.precession, w));
    if (motion_.screw)
      put(rate, translation_at(0), cross(w, get(x, translation_at(0))) + *motion_.screw);
  }

 private:
  static int translation_at(int order) { return 4 + 3 * order; }
  int rotation_at(int order) const {
    return translation_at(static_cast<int>(motion_.translation.size()) + order);
  }
  static Vec3 get(const OdeState& x, int at) { return vec3(std::span(x).subspan(at)); }
  static void put(OdeState& x, int at, const Vec3& v) {
    std::ranges::copy(triple(v), x.begin() + at);
  }

  Vec3 angular_velocity(const OdeState& x, double t) const {
    return motion_.swing ? swing_angular_velocity(*motion_.swing, t) : get(x, rotation_at(0));
  }

  std::vector<Triple> angular_derivatives() const {
    std::vector<Triple> result{triple(angular_velocity(state_, time_))};
    if (motion_.swing) {
      constexpr double h = 1e-5;  // The step of a central difference.
      result.push_back(triple(
          (0.5 / h) * (angular_velocity(state_, time_ + h) - angular_velocity(state_, time_ - h))));
      return result;
    }
    const int given = static_cast<int>(motion_.rotation.size());
    for (int i = 1; i < (length(motion_.precession) > 0 ? limits::order + 1 : given); ++i) {
      const Vec3 own = i < given ? get(state_, rotation_at(i)) : Vec3{};
      result.push_back(triple(own + cross(motion_.precession, vec3(result.back()))));
    }
    return result;
  }

  /// An upper estimate of how fast anything turns over the coming span.
  double angular_rate_bound(double span) const {
    if (const auto& s = motion_.swing)
      return length(s->rate) + (1 + length(s->amplitude)) * length(s->frequency);
    double bound = length(motion_.precession);
    for (int i = 0; i < std::ssize(motion_.rotation); ++i) {
      bound += length(get(state_, rotation_at(i))) * std::pow(span, i);
    }
    return bound;
  }

  void integrate_to(double time) {
    const double span = time - time_;
    if (span <= 0) return;
    // Past the fourth order the method is no longer exact for the position's polynomial.
    const double least = motion_.translation.size() > 5 ? 32 : 1;
    const double steps =
        std::max(least, std::ceil(angular_rate_bound(span) * span / turn_per_step));
    if (!((steps_taken_ += steps - least) <= most_steps)) {
      throw InputError(
          "The body turns through over 100,000 radians, too many to integrate. Lower "
          "'truth.angular_velocity', 'frames' or 'dt'.");
    }
    for (int i = 0; i < steps; ++i)
      stepper_.do_step(std::cref(*this), state_, time_ + i * span / steps, span / steps);
    time_ = time;
  }

  Motion motion_;
  OdeState state_;
  double time_ = 0;
  double steps_taken_ = 0;
  std::size_t applied_ = 0;
  boost::numeric::odeint::runge_kutta4<OdeState> stepper_;
};

}  // namespace

std::vector<BodyState> integrate(Motion motion, std::span<const double> times) {
  Integrator integrator(std::move(motion));
  std::vector<BodyState> bodies;
  for (const double time : times) {
    integrator.advance_to(time);
    bodies.push_back(integrator.body());
  }
  return bodies;
}

}  // namespace kalmark::detail
