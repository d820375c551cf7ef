// Aitken and Schwartz (1995): a manoeuvring object of unknown structure, seen by posed cameras.
#include <fmt/format.h>

#include <cmath>

#include "scenarios/models/rotation_form.hpp"

namespace kalmark::detail {
namespace aitken_schwartz_model {

/// From the frame that three points define (section II.A) to the frame they are given in.
Quat object_axes(const std::vector<Vec3>& points) {
  const auto unit = [](const Vec3& v) { return (1 / length(v)) * v; };
  const Vec3 x = unit(points[1] - points[0]);
  const Vec3 z = unit(cross(x, points[2] - points[0]));
  return conjugate(quaternion_of({x, cross(z, x), z}));
}

/// The coordinates that the constraints leave free: x of point 2, x and y of point 3, all of the
/// rest.
Exprs free_coordinates(const std::vector<Vec3>& points) {
  Exprs x;
  return x << points[1].x << points[2].x << points[2].y
           << std::vector(points.begin() + 3, points.end());
}

std::vector<Vec3> constrained_points(const Exprs& free, const Vec3& d) {
  Unpack x(free);
  std::vector<Vec3> points{d, {x.scalar(), d.y, d.z}};
  points.push_back({x.scalar(), x.scalar(), d.z});
  for (const Vec3& point : x.vec3s(static_cast<int>(free.size()) / 3 - 1)) points.push_back(point);
  return points;
}

struct Layout {
  Singer translation;
  std::shared_ptr<const RotationForm> form;
  bool known = false;  ///< Whether the structure is, and so has no states.

  int rotation_start() const { return 3 * (translation.order + 1); }
  int structure_start() const { return rotation_start() + form->size(); }
  std::vector<Vec3> chain(const Exprs& x) const { return Unpack(x).vec3s(translation.order + 1); }
  Exprs rotation(const Exprs& x) const {
    return {x.begin() + rotation_start(), x.begin() + structure_start()};
  }
  Exprs structure(const Exprs& x) const { return {x.begin() + structure_start(), x.end()}; }

  static Exprs join(const std::vector<Vec3>& chain, const Exprs& rotation, const Exprs& structure) {
    Exprs x;
    x << chain;
    x.insert(x.end(), rotation.begin(), rotation.end());
    x.insert(x.end(), structure.begin(), structure.end());
    return x;
  }
};

void name_states(const Layout& layout, int points, PaperSetup& setup) {
  StateList states(setup, {{"r", "position", {0}, 1, {}},
                           {"v", "velocity", {0}, 4, {}},
                           {"a", "acceleration", {0}, 4, {}},
                           {"higher", "further derivatives", {0}, 4, {}},
                           {"angles", "rotation vector, or roll, pitch and yaw", {0}, 0.04, {}},
                           {"q", "the conjugate of Hamilton's quaternion", {0, 0, 0, 1}, 0.01, {}},
                           {"w", "angular velocity, or the angles' rates", {0}, 1, {}},
                           {"dw", "their rates", {0}, 1, {}},
                           {"w_higher", "further derivatives", {0}, 1, {}},
                           {"s", "the points' free coordinates", {0}, 0.25, {}}});
  std::vector<Quantity>& quantities = setup.model->quantities;
  states.add_translation(0, layout.translation.order);
  layout.form->add_states(states);
  // All forms are scored on the same quantities: the rotation's error, and w.
  quantities.resize(layout.rotation_start());
  for (const char axis : {'x', 'y', 'z'})
    quantities.push_back({fmt::format("turn_{}", axis), "orientation"});
  for (const char axis : {'x', 'y', 'z'})
    quantities.push_back({fmt::format("w_{}", axis), "angular velocity"});
  for (int i = 2; i <= points && !layout.known; ++i) {
    states.add(fmt::format("s{}", i), "s", i < 4 ? "constrained structure" : "structure",
               i == 2   ? "x"
               : i == 3 ? "xy"
                        : "xyz");
  }
}

void trace(const Layout& layout, const std::vector<Vec3>& shape, const Sensor& sensor,
           SystemModel& model) {
  Tracer tracer(model);
  const RotationForm& form = *layout.form;
  const std::vector<Vec3> chain = layout.chain(tracer.state);
  const Exprs rotation = layout.rotation(tracer.state);
  const Exprs structure = layout.structure(tracer.state);
  const std::vector<Vec3> moved_chain = SingerStep(layout.translation, 1, tracer, model)(chain);
  model.transition =
      tracer.state_map(Layout::join(moved_chain, form.moved(rotation, tracer, model), structure));

  // Their rules 3 and 5: an unnormalised q scales the structure, and what is known of the structure
  // is divided by |q|^2 as predicted. With a known structure there is no such freedom.
  const Quat attitude = form.attitude(rotation);
  std::vector<Vec3> points;
  if (layout.known) {
    for (const Vec3& point : shape) points.push_back(as_parameters(tracer, point));
  } else {
    const Expr predicted_scale = form.scale(layout.rotation(tracer.reference));
    points = constrained_points(structure, (1 / predicted_scale) * as_parameters(tracer, shape[0]));
  }
  const Mat3 to_world = rotation_matrix(attitude);
  for (Vec3& point : points) point = chain[0] + to_world * point;
  model.observe = tracer.function(as_parameters(tracer, sensor).measure(points), sensor.axes());

  // Rule 4: the structure is reported times |q|^2.
  Exprs reported;
  reported << chain
           << log_map(attitude * conjugate(form.attitude(layout.rotation(tracer.reference))))
           << form.angular_velocity(rotation);
  for (const Expr& coordinate : structure) reported << form.scale(rotation) * coordinate;
  model.report = tracer.function(reported, 1);

  const std::optional<Reset::Moves> moves = form.reset();
  if (!moves) return;
  Reset reset{*moves, tracer.state_map(Layout::join(chain, form.after_reset(rotation), structure))};
  if (moves == Reset::Moves::mean_and_covariance) {
    model.accurate_transition = tracer.state_map(Layout::join(
        moved_chain, form.moved(form.after_reset(rotation), tracer, model), structure));
    reset.nearest = tracer.program(
        Layout::join(chain, form.near(rotation, layout.rotation(tracer.reference)), structure));
  }
  model.space.reset = std::move(reset);
}

/// Position, orientation and structure from one frame's triangulated points.
void guess_from_frame(const Layout& layout, const std::vector<Vec3>& shape, const Sensor& sensor,
                      std::span<const double> z, std::span<double> mean) {
  const int count = static_cast<int>(shape.size());
  std::vector<Vec3> points(count);
  for (int i = 0; i < count; ++i) points[i] = sensor.triangulate(z, i, count);
  const Quat attitude = object_axes(points) * conjugate(object_axes(shape));
  const Vec3 position = points[0] - rotation_matrix(attitude) * shape[0];
  std::ranges::copy(triple(position), mean.begin());
  const Numbers rotation = numbers(layout.form->reading(attitude, {}, {}));
  std::copy_n(rotation.begin(), rotation.size() % 3 == 0 ? 3 : 4,
              mean.begin() + layout.rotation_start());
  if (layout.known) return;
  for (Vec3& point : points) point = rotation_matrix(conjugate(attitude)) * (point - position);
  std::ranges::copy(numbers(free_coordinates(points)), mean.begin() + layout.structure_start());
}

}  // namespace aitken_schwartz_model

template <>
PaperSetup read_model<struct aitken_schwartz>(Section& root, const World& world) {
  using namespace aitken_schwartz_model;
  Section& keys = root.section("model");
  const Layout layout{read_singer(keys, "translation", 8), read_rotation_form(keys),
                      keys.choice("structure", {"unknown", "known"}, "one of") == "known"};
  const std::vector<Vec3>& given = world.points;
  if (given.size() < 3 || !(length(cross(given[1] - given[0], given[2] - given[0])) > 0)) {
    keys.fail("kind",
              "names a model whose axes three points define. Begin 'truth.points' with three that "
              "are not in line.");
  }
  const Quat axes = layout.known ? Quat{{}, 1} : object_axes(given);
  std::vector<Vec3> shape;
  shape.reserve(given.size());
  for (const Vec3& point : given)
    shape.push_back(rotation_matrix(conjugate(axes)) * (point - world.centre));

  PaperSetup setup;
  name_states(layout, world.point_count(), setup);
  setup.process_noise = {setup.model->dimension()};
  layout.translation.add_noise(0, setup.process_noise);
  layout.form->add_noise(layout.rotation_start(), setup.process_noise);

  read_prior(root, setup);
  const Value resolved = keys.resolved();
  for (const std::string key : {"translation_sigma", "rotation_sigma"}) {
    const Value* const sigma = keys.has(key) ? keys.peek(key) : resolved.find(key);
    setup.tunables.push_back({"model." + key, Tunable::Kind::deviation, {sigma->number}});
  }
  Section& prior = root.section("prior");
  if (prior.boolean("from_first_frame", true,
                    "triangulate the position, orientation and structure")) {
    if (world.sensor.cameras.size() == 1) {
      prior.fail("from_first_frame",
                 "triangulates, which one camera cannot. Add a camera, or set it to false and give "
                 "[prior.guess].");
    }
    setup.prior.from_data = [layout, shape, sensor = world.sensor](std::span<const double> z,
                                                                   std::span<double> mean) {
      guess_from_frame(layout, shape, sensor, z, mean);
    };
  }
  setup.trace = [=, &world](ModelSetup& traced) {
    trace(layout, shape, world.sensor, *traced.model);

    Exprs rotation;
    read_true_states(world, traced, [&](int frame) {
      const BodyState& truth = world.bodies[frame];
      std::vector<Vec3> chain;
      for (int i = 0; i <= layout.translation.order; ++i)
        chain.push_back(derivative(truth.translation, i));
      rotation = layout.form->reading(quat(truth.quaternion) * axes, truth.rotation, rotation);
      return Layout::join(chain, rotation, layout.known ? Exprs() : free_coordinates(shape));
    });
  };
  return setup;
}

}  // namespace kalmark::detail
