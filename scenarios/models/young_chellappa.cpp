// Young and Chellappa (1987): a known object, with constant acceleration and a constant or
// precessing angular velocity in world axes. Their quaternion is the conjugate of Hamilton's.
#include "scenarios/models/paper_model.hpp"

namespace kalmark::detail {
namespace young_chellappa_model {

struct Body {
  Vec3 r, v, a, d;
  Quat attitude;  ///< Hamilton's.
  Vec3 w, p;
  bool precesses = false;

  static Body from(const Exprs& state, bool precesses) {
    Unpack x(state);
    return {x.vec3(),
            x.vec3(),
            x.vec3(),
            x.vec3(),
            conjugate(x.quat()),
            x.vec3(),
            precesses ? x.vec3() : Vec3{},
            precesses};
  }

  Exprs state() const {
    Exprs x;
    x << r << v << a << d << conjugate(attitude) << w;
    if (precesses) x << p;
    return x;
  }
};

/// Equations 6, 10, 13 and 14.
Body moved(Body body, const Expr& dt) {
  body.r = body.r + dt * body.v + (0.5 * dt * dt) * body.a;
  body.v = body.v + dt * body.a;
  const Quat precession = exp_map(dt * body.p);
  body.attitude = precession * (exp_map(dt * (body.w - body.p)) * body.attitude);
  body.w = rotation_matrix(precession) * body.w;
  return body;
}

/// The same motion with q on the truth's side of zero and, where the centre is free to slide along
/// the axis, slid to the truth's gauge.
Body aligned(Body body, const Body& truth, const std::string& gauge) {
  body.attitude = if_less(dot(body.attitude, truth.attitude), 0, -1, 1) * body.attitude;
  if (body.precesses || gauge == "none") return body;
  const Expr squared_norm = dot(body.attitude, body.attitude);
  const Vec3 axis =
      (1 / (squared_norm * squared_norm)) * (rotation_matrix(conjugate(body.attitude)) * body.w);
  constexpr double tiny = 1e-18;  // No slide where there is no axis.
  // Frozen, the nearest slide leaves the bound to find r and d unobservable, as they are.
  const Expr slide = gauge == "r_x"
                         ? (truth.r.x - body.r.x) * body.w.x / (body.w.x * body.w.x + tiny)
                         : dot(truth.d - body.d, axis) / (dot(axis, axis) + tiny);
  const auto shift = [&](const Vec3& direction) {
    const Vec3 s = slide * direction;
    return gauge == "r_x" ? s : Vec3{frozen(s.x), frozen(s.y), frozen(s.z)};
  };
  body.r = body.r + shift(body.w);
  body.d = body.d + shift(axis);
  return body;
}

}  // namespace young_chellappa_model

template <>
PaperSetup read_model<struct young_chellappa>(Section& root, const World& world) {
  using namespace young_chellappa_model;
  Section& keys = root.section("model");
  const bool precesses = keys.boolean("precession", false, "22 states instead of 19");
  const bool normalises = keys.boolean("normalise_quaternion", false,
                                       "after each update; the bound is then for unit q");
  const std::string gauge = keys.choice("gauge", {"nearest", "r_x", "none"},
                                        "how r and d are slid along the axis to the truth's");

  PaperSetup setup;
  setup.knows_points = true;
  StateList states(setup, {{"r", "position of the centre", {0}, 4, {}},
                           {"v", "velocity", {0}, 1, {}},
                           {"a", "acceleration", {0}, 0.25, {}},
                           {"d", "the centre in the body's axes", {0}, 4, {}},
                           {"q", "the conjugate of Hamilton's quaternion", {0, 0, 0, 1}, 0.25, {}},
                           {"w", "angular velocity", {0}, 0.1, {}},
                           {"p", "precession", {0}, 0.1, {}}});
  states.add_translation(0, 2);
  states.add("d", "d", "centre of rotation", "xyz");
  states.add("q", "q", "quaternion", "1234");
  states.add_rotation(0);
  if (precesses) states.add("p", "p", "precession", "xyz");

  read_prior(root, setup);
  read_diagonal_noise(keys, setup, false);
  setup.trace = [=, &world](ModelSetup& traced) {
    SystemModel& model = *traced.model;
    if (!precesses && gauge == "r_x") {
      for (const int i : {0, 1, 2, 9, 10, 11}) model.quantities[i].derived = true;
    }
    Tracer tracer(model);
    const Body body = Body::from(tracer.state, precesses);
    model.transition = tracer.state_map(moved(body, tracer.dt).state());

    // Equation 30, with equation 9's rotation left unnormalised.
    const Mat3 rotation = rotation_matrix(body.attitude);
    std::vector<Vec3> points;
    for (const Vec3& point : world.points)
      points.push_back(body.r + rotation * (as_parameters(tracer, point) - body.d));
    model.observe =
        tracer.function(as_parameters(tracer, world.sensor).measure(points), world.sensor.axes());

    model.report =
        tracer.function(aligned(body, Body::from(tracer.reference, precesses), gauge).state(), 1);
    Body unit = body;
    unit.attitude = normalised(body.attitude);
    if (normalises) model.space.reset = {Reset::Moves::mean, tracer.state_map(unit.state())};

    read_true_states(world, traced, [&](int frame) {
      const BodyState& truth = world.bodies[frame];
      return Body{derivative(truth.translation, 0),
                  derivative(truth.translation, 1),
                  derivative(truth.translation, 2),
                  world.centre,
                  quat(truth.quaternion),
                  derivative(truth.rotation, 0),
                  world.precession,
                  precesses}
          .state();
    });
  };
  return setup;
}

}  // namespace kalmark::detail
