// Broida, Chandrashekhar and Chellappa (1990): one camera, unknown structure, constant velocities.
// Lengths are divided by the origin's depth. q is Hamilton's, and w is in the body's axes.
#include <fmt/format.h>

#include "scenarios/models/paper_model.hpp"

namespace kalmark::detail {
namespace broida_model {

/// Equation 20.
struct Body {
  Vec3 origin;  ///< Its z is 1.
  Vec3 v;
  Quat q;
  Vec3 w;
  std::vector<Vec3> points;

  static Body from(const Exprs& state, int points) {
    Unpack x(state);
    return {{x.scalar(), x.scalar(), 1}, x.vec3(), x.quat(), x.vec3(), x.vec3s(points)};
  }

  Exprs state() const {
    Exprs x;
    return x << origin.x << origin.y << v << q << w << points;
  }

  /// Divides every length by the origin's depth again.
  Body& rescale() {
    const Expr scale = 1 / origin.z;
    origin = scale * origin;
    v = scale * v;
    for (Vec3& point : points) point = scale * point;
    return *this;
  }
};

/// The solution of equation 21.
Body moved(Body body, const Expr& dt) {
  body.origin = body.origin + dt * body.v;
  body.q = body.q * exp_map(dt * body.w);
  return body.rescale();
}

constexpr std::array coordinates{&Vec3::x, &Vec3::y, &Vec3::z};

/// The paper's is z. That needs a long slide where the body turns about an axis near the image
/// plane.
int gauge_axis(const World& world) {
  const Triple& w = world.bodies[0].rotation[0];
  return std::abs(w[2]) >= 0.3 * length(vec3(w)) ? 2 : std::abs(w[1]) >= std::abs(w[0]) ? 1 : 0;
}

/// The same motion in the paper's gauge: q(0) is the identity, and the origin lies on the axis of
/// rotation where one coordinate of the first point is 0. Both truth and estimates pass through it.
Body in_gauge(Body body, const Expr& t, int axis) {
  const auto fixed = coordinates[axis];
  const Mat3 rotation = rotation_matrix(body.q);
  body.w = (1 / dot(body.q, body.q)) * (rotation * body.w);
  body.q = exp_map(t * body.w);
  const Mat3 back = rotation_matrix(conjugate(body.q));
  for (Vec3& point : body.points) point = back * (rotation * point);
  Vec3 direction = body.w.*fixed * body.w;
  direction.*fixed += 1e-18;  // For a body that does not turn.
  const Vec3 slide = (body.points[0].*fixed / direction.*fixed) * direction;
  body.origin = body.origin + slide;
  for (Vec3& point : body.points) point = point - slide;
  body.points[0].*fixed = 0;
  return body.rescale();
}

/// The depth-reversed motion. It keeps the gauge.
Body mirrored(Body body) {
  body.q.vector = {-body.q.vector.x, -body.q.vector.y, body.q.vector.z};
  body.w = {-body.w.x, -body.w.y, body.w.z};
  for (Vec3& point : body.points) point.z = -point.z;
  return body;
}

void guess_from_image(const Camera& camera, int points, int gauge, std::span<const double> z,
                      std::span<double> mean) {
  for (int axis = 0; axis < 2; ++axis) {
    mean[axis] = 0;
    for (int i = 0; i < points; ++i) mean[axis] += normalised_image(camera, z, i)[axis] / points;
    if (axis == gauge)
      mean[axis] = normalised_image(camera, z, 0)[axis] * (1 + mean.last(3 * points)[2]);
    for (int i = 0; i < points; ++i) {
      const auto point = mean.last(3 * (points - i));
      point[axis] = normalised_image(camera, z, i)[axis] * (1 + point[2]) - mean[axis];
    }
  }
}

}  // namespace broida_model

template <>
PaperSetup read_model<struct broida>(Section& root, const World& world) {
  using namespace broida_model;
  Section& keys = root.section("model");
  const Camera camera = only_camera(keys, world);
  const int points = world.point_count();
  const int axis = gauge_axis(world);
  const bool normalises = keys.boolean("normalise_quaternion", true, "after each update");

  PaperSetup setup;
  StateList states(
      setup,
      {{"r", "the origin's image", {0}, 0.1, {}},
       {"v", "velocity over depth", {0}, 0.01, {}},
       {"q", "attitude; the gauge fixes it at frame 0", {0, 0, 0, 1}, 0, {}},
       {"w", "angular velocity", {0}, 0.1, {}},
       {"s_xy", "the points, over the origin's depth", {0}, 0.1, {}},
       {"gauge", "the first point's fixed coordinate; it takes no process noise", {0}, 0, {}},
       {"s_z", "the other points' z", {0}, 0.1, {}}});
  states.add("r", "r", "position", "xy");
  states.add_translation(1, 1);
  states.add("q", "q", "quaternion", "1234");
  states.add_rotation(0);
  for (int i = 1; i <= points; ++i) {
    for (int g = 0; g < 3; ++g)
      states.add(fmt::format("s{}_{}", i, "xyz"[g]),
                 i == 1 && g == axis ? "gauge"
                 : g < 2             ? "s_xy"
                                     : "s_z",
                 "structure");
  }

  read_prior(root, setup);
  if (root.section("prior").boolean("from_first_frame", true,
                                    "guess r and s_xy from the first image")) {
    setup.prior.from_data = [camera, points, axis](std::span<const double> z,
                                                   std::span<double> mean) {
      guess_from_image(camera, points, axis, z, mean);
    };
  }
  read_diagonal_noise(keys, setup, false, {"gauge"});
  setup.trace = [=, &world](ModelSetup& traced) {
    SystemModel& model = *traced.model;
    for (Quantity& quantity : model.quantities)
      quantity.derived =
          quantity.group == "quaternion" || quantity.name == fmt::format("s1_{}", "xyz"[axis]);
    Tracer tracer(model);
    const Body body = Body::from(tracer.state, points);
    model.transition = tracer.state_map(moved(body, tracer.dt).state());
    const Lens lens = as_parameters(tracer, world.sensor).cameras[0].lens;
    const Mat3 rotation = rotation_matrix(body.q);
    Exprs image;  // Equations 22 and 23.
    for (const Vec3& point : body.points) lens.project(body.origin + rotation * point, image);
    model.observe = tracer.function(image, 2);
    model.report = tracer.function(in_gauge(body, tracer.t, axis).state(), 1);
    Body unit = body;
    unit.q = normalised(body.q);
    if (normalises) model.space.reset = {Reset::Moves::mean, tracer.state_map(unit.state())};
    model.ambiguities.push_back(tracer.state_map(mirrored(body).state()));

    read_true_states(world, traced, [&](int frame) {
      const BodyState& truth = world.bodies[frame];
      const Quat q = quat(truth.quaternion);
      Body reading{vec3(truth.translation[0]),
                   derivative(truth.translation, 1),
                   q,
                   rotation_matrix(conjugate(q)) * derivative(truth.rotation, 0),
                   {}};
      for (const Vec3& point : world.points) reading.points.push_back(point - world.centre);
      return in_gauge(reading, world.times[frame], axis).state();
    });
  };
  return setup;
}

}  // namespace kalmark::detail
