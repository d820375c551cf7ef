// Jwo, Tseng, Liu and Lee (2011): image points of the plane Z = p X + q Y + r, which moves by
// P' = W P + b. The state holds c = b / r, as one camera cannot see scale.
#include <fmt/format.h>

#include <cmath>

#include "core/symbolic/runge_kutta.hpp"
#include "scenarios/models/paper_model.hpp"

namespace kalmark::detail {
namespace jwo_model {

/// Equation 45.
struct Plane {
  Vec3 w;  ///< The paper's (w_1, w_2, w_3), which is (-w_z, w_y, -w_x).
  Vec3 c;
  Expr p, q;
  std::vector<Vec3> rays;  ///< (x, y, 1)

  static Plane from(const Exprs& state, int points) {
    Unpack x(state);
    Plane plane{x.vec3(), x.vec3(), x.scalar(), x.scalar(), {}};
    for (int i = 0; i < points; ++i) plane.rays.push_back({x.scalar(), x.scalar(), 1});
    return plane;
  }

  Exprs state() const {
    Exprs x;
    x << w << c << p << q;
    for (const Vec3& ray : rays) x << ray.x << ray.y;
    return x;
  }

  Vec3 normal() const { return {-p, -q, 1}; }
};

/// Between the paper's order and the usual one, either way.
Vec3 swapped(const Vec3& w) { return {-w.z, w.y, -w.x}; }

/// Equations 24, 25 and 27, with c' = -c r' / r.
Plane rate(const Plane& plane) {
  const auto& [w1, w2, w3] = plane.w;
  const Expr tilt = w2 * plane.p + w3 * plane.q;
  Plane rate{{},
             (tilt - dot(plane.normal(), plane.c)) * plane.c,
             w1 * plane.q - w2 - plane.p * tilt,
             -w1 * plane.p - w3 - plane.q * tilt,
             {}};
  for (const Vec3& ray : plane.rays) {
    const Vec3 flow = cross(swapped(plane.w), ray) + dot(plane.normal(), ray) * plane.c;
    rate.rays.push_back(flow - flow.z * ray);
  }
  return rate;
}

/// r now, from the state now and the known r at t = 0: the motion, run backward in closed form.
Expr depth(const Plane& plane, const Expr& t, const Expr& first_depth) {
  const Vec3 back = -t * swapped(plane.w);
  const Vec3 first_normal = rotation_matrix(exp_map(back)) * plane.normal();
  return first_depth * first_normal.z / (1 - t * dot(left_jacobian(back, plane.normal()), plane.c));
}

/// The true plane, and its r.
std::pair<Plane, Expr> true_plane(const World& world, int frame) {
  const BodyState& body = world.bodies[frame];
  const std::vector<Vec3> points = world.points_at(frame);
  const Vec3 across = cross(points[1] - points[0], points[2] - points[0]);
  const Vec3 normal = (1 / across.z) * across;
  const Expr r = dot(normal, points[0]);
  const Vec3 w = derivative(body.rotation, 0);
  const Vec3 b = derivative(body.translation, 1) - cross(w, vec3(body.translation[0]));
  Plane plane{swapped(w), (1 / r) * b, -normal.x, -normal.y, {}};
  for (const Vec3& point : points) plane.rays.push_back((1 / point.z) * point);
  return {plane, r};
}

}  // namespace jwo_model

template <>
PaperSetup read_model<struct jwo>(Section& root, const World& world) {
  using namespace jwo_model;
  Section& keys = root.section("model");
  const Camera camera = only_camera(keys, world);
  const int points = world.point_count();
  const double first_depth = points < 3 ? NAN : number(true_plane(world, 0).second);
  if (!std::isfinite(first_depth) || first_depth == 0) {
    keys.fail("kind",
              "names a model of a plane. Begin 'truth.points' with three that span one, and that "
              "the camera does not see edge on.");
  }
  const bool euler = keys.choice("integrator", {"euler", "rk4"}, "the filters' step") == "euler";

  PaperSetup setup;
  StateList states(setup, {{"w", "angular velocity, as (-w_z, w_y, -w_x)", {0}, 0.01, {}},
                           {"c", "b over r", {0}, 0.01, {}},
                           {"slope", "p and q", {0}, 0.01, {}},
                           {"image", "the points; guessed from the first frame", {0}, 0.01, {}}});
  states.add("w", "w", "angular velocity", "123");
  states.add("c", "c", "velocity", "123");
  states.add("p", "slope", "slope");
  states.add("q", "slope", "slope");
  for (int i = 1; i <= points; ++i) {
    for (const char axis : {'x', 'y'})
      states.add(fmt::format("{}_{}", axis, i), "image", "image point");
  }

  read_prior(root, setup);
  setup.prior.from_data = [camera, points](std::span<const double> z, std::span<double> mean) {
    for (int i = 0; i < points; ++i)
      std::ranges::copy(normalised_image(camera, z, i), mean.last(2 * (points - i)).begin());
  };
  read_diagonal_noise(keys, setup, true);
  setup.trace = [=, &world](ModelSetup& traced) {
    SystemModel& model = *traced.model;
    Tracer tracer(model);
    const Rate plant = [&](const Exprs& x, const Expr&) {
      return rate(Plane::from(x, points)).state();
    };
    model.transition = tracer.state_map(runge_kutta(plant, tracer.state, tracer.t, tracer.dt, 1));
    if (euler) {
      model.accurate_transition = std::move(model.transition);
      model.transition = tracer.state_map(euler_step(plant, tracer.state, tracer.t, tracer.dt));
    }
    const Plane plane = Plane::from(tracer.state, points);
    const Lens lens = as_parameters(tracer, world.sensor).cameras[0].lens;
    Exprs image;
    for (const Vec3& ray : plane.rays) lens.project(ray, image);
    model.observe = tracer.function(image, 2);

    Exprs reported = tracer.state;
    const Expr r = depth(plane, tracer.t, tracer.parameter(first_depth));
    reported << r;
    model.quantities.push_back({.name = "r", .group = "plane depth", .derived = true});
    for (int i = 0; i < points; ++i) {
      reported << (r / dot(plane.normal(), plane.rays[i])) * plane.rays[i];  // Equation 23.
      for (const char axis : {'X', 'Y', 'Z'}) {
        model.quantities.push_back(
            {.name = fmt::format("{}_{}", axis, i + 1), .group = "scene point", .derived = true});
      }
    }
    model.report = tracer.function(reported, 1);

    read_true_states(world, traced,
                     [&](int frame) { return true_plane(world, frame).first.state(); });
  };
  return setup;
}

}  // namespace kalmark::detail
