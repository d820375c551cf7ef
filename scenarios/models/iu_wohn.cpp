// Iu and Wohn (1990): one camera, polynomial translation and rotation of any order. Lengths are
// divided by the depth of the first point, which is the centre of rotation.
#include <fmt/format.h>

#include "core/symbolic/runge_kutta.hpp"
#include "scenarios/models/paper_model.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace iu_wohn_model {

struct Sizes {
  int translation = 0;
  int rotation = 0;
  int points = 0;
};

/// Equation 3.11.
struct Body {
  Vec3 centre;  ///< Its z is 1.
  std::vector<Vec3> translation, rotation, points;

  static Body from(const Exprs& state, const Sizes& sizes) {
    Unpack x(state);
    return {{x.scalar(), x.scalar(), 1},
            x.vec3s(sizes.translation),
            x.vec3s(sizes.rotation + 1),
            x.vec3s(sizes.points - 1)};
  }

  Exprs state() const {
    Exprs x;
    return x << centre.x << centre.y << translation << rotation << points;
  }
};

Vec3 element(const std::vector<Vec3>& list, std::size_t i) {
  return i < list.size() ? list[i] : Vec3{};
}

/// Equations 3.12 to 3.15.
Body rate(const Body& body) {
  const Vec3 velocity = element(body.translation, 0);
  Body rate = body;
  rate.centre = velocity - velocity.z * body.centre;
  for (std::size_t i = 0; i < body.translation.size(); ++i) {
    rate.translation[i] = element(body.translation, i + 1) - velocity.z * body.translation[i];
  }
  for (std::size_t i = 0; i < body.rotation.size(); ++i)
    rate.rotation[i] = element(body.rotation, i + 1);
  for (std::size_t i = 0; i < body.points.size(); ++i) {
    rate.points[i] = velocity + cross(body.rotation[0], body.points[i] - body.centre) -
                     velocity.z * body.points[i];
  }
  return rate;
}

/// The depth-reversed motion: reflected along the line of sight, each point kept on its own ray.
Body mirrored(Body body) {
  const Expr inverse = 2 / dot(body.centre, body.centre);
  const auto reflect = [&](const Vec3& v) {
    return v - (inverse * dot(v, body.centre)) * body.centre;
  };
  for (Vec3& w : body.rotation) w = -1 * reflect(w);
  for (Vec3& point : body.points) point = ((1 + reflect(point - body.centre).z) / point.z) * point;
  return body;
}

}  // namespace iu_wohn_model

template <>
PaperSetup read_model<struct iu_wohn>(Section& root, const World& world) {
  using namespace iu_wohn_model;
  Section& keys = root.section("model");
  const Camera camera = only_camera(keys, world);
  if (length(world.points[0] - world.centre) > 0) {
    keys.fail("kind",
              "names a model that sees the centre of rotation. Make the first of 'truth.points' "
              "equal 'truth.centre'.");
  }
  const Sizes sizes{
      keys.count("translation_order", 2, 0, limits::order, "2: constant acceleration"),
      keys.count("rotation_order", 1, 0, limits::order, "1: constant angular acceleration"),
      world.point_count()};
  const int substeps = keys.count("substeps", 1, 1, 64, "Runge-Kutta steps per frame");

  PaperSetup setup;
  StateList states(setup,
                   {{"r", "the centre's image; guessed from the first frame", {0}, 0.01, {}},
                    {"v", "velocity over depth", {0}, 0.1, {}},
                    {"a", "acceleration over depth", {0}, 0.1, {}},
                    {"higher", "further derivatives", {0}, 0.01, {}},
                    {"w", "angular velocity", {0}, 1, {}},
                    {"dw", "angular acceleration", {0}, 1, {}},
                    {"w_higher", "further derivatives", {0}, 0.1, {}},
                    {"s_xy", "the other points; guessed from the first frame", {0}, 0.01, {}},
                    {"s_z", "their relative depths", {1}, 0.01, {}}});
  states.add("r", "r", "position", "xy");
  states.add_translation(1, sizes.translation);
  states.add_rotation(sizes.rotation);
  for (int i = 1; i < sizes.points; ++i) {
    states.add(fmt::format("s{}", i), "s_xy", "structure", "xy");
    states.add(fmt::format("s{}", i), "s_z", "structure", "z");
  }

  read_prior(root, setup);
  setup.prior.from_data = [camera, sizes](std::span<const double> z, std::span<double> mean) {
    std::ranges::copy(normalised_image(camera, z, 0), mean.begin());
    for (int i = 1; i < sizes.points; ++i) {
      const auto point = mean.last(3 * (sizes.points - i));
      for (int axis = 0; axis < 2; ++axis)
        point[axis] = normalised_image(camera, z, i)[axis] * point[2];
    }
  };
  read_diagonal_noise(keys, setup, false);
  setup.trace = [=, &world](ModelSetup& traced) {
    SystemModel& model = *traced.model;
    Tracer tracer(model);
    const Rate plant = [&](const Exprs& x, const Expr&) {
      return rate(Body::from(x, sizes)).state();
    };
    model.transition =
        tracer.state_map(runge_kutta(plant, tracer.state, tracer.t, tracer.dt, substeps));
    const Body body = Body::from(tracer.state, sizes);
    const Lens lens = as_parameters(tracer, world.sensor).cameras[0].lens;
    Exprs image;  // Equations 3.16 and 3.17.
    lens.project(body.centre, image);
    for (const Vec3& point : body.points) lens.project(point, image);
    model.observe = tracer.function(image, 2);
    model.report = tracer.function(tracer.state, 1);
    model.ambiguities.push_back(tracer.state_map(mirrored(body).state()));

    read_true_states(world, traced, [&](int frame) {
      const BodyState& truth = world.bodies[frame];
      const Expr scale = 1 / truth.translation[0][2];
      const std::vector<Vec3> points = world.points_at(frame);
      Body reading{scale * points[0], {}, {}, {}};
      for (int i = 1; i <= sizes.translation; ++i)
        reading.translation.push_back(scale * derivative(truth.translation, i));
      for (int i = 0; i <= sizes.rotation; ++i)
        reading.rotation.push_back(derivative(truth.rotation, i));
      for (int i = 1; i < sizes.points; ++i) reading.points.push_back(scale * points[i]);
      return reading.state();
    });
  };
  return setup;
}

}  // namespace kalmark::detail
