#include "bench/baseline.hpp"

#include <algorithm>

#include "bench/typed_baseline.hpp"
#include "scenarios/scenario.hpp"
#include "scenarios/truth/world.hpp"

namespace kalmark::detail {

Baseline make_baseline(const Scenario& scenario, const FilterSetup& setup) {
  if (std::ranges::count(Texts{"ekf", "iekf", "ukf"}, setup.kind.name) == 0) return {};
  if (setup.tuned.tuning.gate_probability < 1) return {nullptr, "it has no gate"};
  if (scenario.channels[0].point < 0) return make_typed_baseline(scenario, setup);
  if (!setup.tuned.model->space.is_flat()) return {};
  const Value document = parse_toml(scenario.toml, scenario.name);
  Section root(document);
  const World world = read_world(root, {0}, {});
  Rig rig;
  for (const Vec3& point : world.points) rig.points.push_back(triple(point));
  rig.centre = triple(world.centre);
  for (const Camera& camera : world.sensor.cameras) {
    const Lens& lens = camera.lens;
    if (!lens.is_pinhole()) return {nullptr, "its cameras have one focal length and no distortion"};
    rig.cameras.push_back(
        {triple(camera.position),
         {triple(camera.to_camera[0]), triple(camera.to_camera[1]), triple(camera.to_camera[2])},
         triple({lens.focal_x, lens.centre_x, lens.centre_y})});
  }
  rig.translation_alpha = root.section("model").number("translation_alpha", 0, Sign::any, "");
  rig.rotation_alpha = root.section("model").number("rotation_alpha", 0, Sign::any, "");
  return {baseline::make(setup.kind, setup.tuned, rig)};
}

}  // namespace kalmark::detail
