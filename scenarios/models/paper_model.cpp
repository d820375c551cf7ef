#include "scenarios/models/paper_model.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/math/linear_algebra.hpp"
#include "kalmark/error.hpp"
#include "scenarios/read_geometry.hpp"
#include "support/limits.hpp"
#include "support/memory.hpp"

namespace kalmark::detail {

namespace {

/// One for each block that has states.
void add_tunables(const std::string& table, Tunable::Kind kind, const Numbers& values,
                  PaperSetup& setup, const Texts& exempt = {}) {
  for (const StateBlock& block : setup.blocks) {
    if (block.states.empty() || std::ranges::count(exempt, block.key) > 0) continue;
    Tunable& tunable = setup.tunables.emplace_back(Tunable{table + "." + block.key, kind, {}});
    for (const int state : block.states) {
      tunable.values.push_back(values[state]);
      tunable.prior_variance = std::max(tunable.prior_variance, setup.prior.variance[state]);
    }
  }
}

}  // namespace

Numbers read_per_state(Section& parent, const std::string& key, int size,
                       std::span<const StateBlock> blocks, Sign sign,
                       const std::function<Numbers(const StateBlock&)>& fallback,
                       const std::string& help) {
  if (const Value* given = parent.peek(key);
      given != nullptr && given->kind != Value::Kind::table) {
    return parent.each(key, Section::required, size, sign, help);
  }
  // A copy's table changes some blocks of what the scenario gives as one number or one list.
  const Value* const whole = parent.inherited(key);
  const auto usual = [&](const StateBlock& block) {
    if (whole == nullptr) return fallback(block);
    Numbers own;
    for (const int state : block.states)
      own.push_back(whole->items.empty() ? whole->number : whole->items.at(state).number);
    return own;
  };
  Section& table = parent.section(key, help + ": one number for a block, or a list");
  Numbers values(size);
  for (const StateBlock& block : blocks) {
    if (block.states.empty() && !table.has(block.key)) continue;
    const Numbers own = table.each(block.key, usual(block), static_cast<int>(block.states.size()),
                                   sign, block.help);
    for (std::size_t i = 0; i < own.size(); ++i) values[block.states[i]] = own[i];
  }
  return values;
}

StateList::StateList(PaperSetup& setup, std::vector<StateBlock> blocks) : setup_(setup) {
  setup.blocks = std::move(blocks);
}

void StateList::add(const std::string& name, const std::string& block, const std::string& group) {
  SystemModel& model = *setup_.model;
  if (model.size() == limits::states) {
    throw InputError(
        fmt::format("The model has over {} states, the limit. Use fewer points.", limits::states));
  }
  std::ranges::find(setup_.blocks, block, &StateBlock::key)->states.push_back(model.dimension());
  model.add_state(name);
  model.quantities.push_back({name, group});
}

void StateList::add(const std::string& prefix, const std::string& block, const std::string& group,
                    std::string_view axes) {
  for (const char axis : axes) add(fmt::format("{}_{}", prefix, axis), block, group);
}

void StateList::add_attitude(const std::string& name, const std::string& block) {
  SystemModel& model = *setup_.model;
  for (int i = 0; i < 3; ++i)
    std::ranges::find(setup_.blocks, block, &StateBlock::key)
        ->states.push_back(model.dimension() + i);
  model.add_state(name, rotation_state);
}

void StateList::add_translation(int first, int last) {
  for (int order = first; order <= last; ++order) {
    if (order == 0) add("r", "r", "position", "xyz");
    if (order == 1) add("v", "v", "velocity", "xyz");
    if (order == 2) add("a", "a", "acceleration", "xyz");
    if (order > 2)
      add(fmt::format("d{}r", order), "higher", fmt::format("position derivative {}", order),
          "xyz");
  }
}

void StateList::add_rotation(int last) {
  for (int order = 0; order <= last; ++order) {
    if (order == 0) add("w", "w", "angular velocity", "xyz");
    if (order == 1) add("dw", "dw", "angular acceleration", "xyz");
    if (order > 1)
      add(fmt::format("d{}w", order), "w_higher",
          fmt::format("angular velocity derivative {}", order), "xyz");
  }
}

Vec3 as_parameters(Tracer& tracer, const Vec3& v) {
  return {tracer.parameter(number(v.x)), tracer.parameter(number(v.y)),
          tracer.parameter(number(v.z))};
}

Sensor as_parameters(Tracer& tracer, const Sensor& sensor) {
  Sensor result = sensor;
  for (Camera& camera : result.cameras) {
    camera.position = as_parameters(tracer, camera.position);
    for (Vec3& row : camera.to_camera) row = as_parameters(tracer, row);
    Lens& lens = camera.lens;
    const bool square = number(lens.focal_x) == number(lens.focal_y);
    for (Expr* value : {&lens.focal_x, &lens.centre_x, &lens.centre_y})
      *value = tracer.parameter(number(*value));
    lens.focal_y = square ? lens.focal_x : tracer.parameter(number(lens.focal_y));
    for (Expr& value : lens.distortion) value = tracer.parameter(number(value));
  }
  return result;
}

const Camera& only_camera(Section& model, const World& world) {
  const std::vector<Camera>& cameras = world.sensor.cameras;
  if (cameras.size() != 1 || length(cameras[0].local({1, 2, 4}) - Vec3{1, 2, 4}) > 1e-12 ||
      length(cameras[0].position) > 0) {
    model.fail("kind",
               "names a monocular model. Give it exactly one [[sensor.camera]], at the origin "
               "and unrotated, or use the model \"aitken-schwartz\".");
  }
  return cameras[0];
}

std::array<double, 2> normalised_image(const Camera& camera, std::span<const double> z, int point) {
  const Vec3 ray = camera.ray(z[2 * point], z[2 * point + 1]);
  return {number(ray.x), number(ray.y)};
}

void read_prior(Section& root, PaperSetup& setup) {
  Section& prior = root.section("prior", "What the filters know at frame 0");
  const int size = setup.model->dimension();
  const Numbers guess = read_per_state(prior, "guess", size, setup.blocks, Sign::any,
                                       &StateBlock::guess, "The first estimate");
  const Numbers origin = setup.model->space.origin();
  setup.prior.mean = numbers(setup.model->space.retract(Exprs(origin.begin(), origin.end()),
                                                        Exprs(guess.begin(), guess.end())));
  setup.prior.variance = read_per_state(
      prior, "variance", size, setup.blocks, Sign::non_negative,
      [](const StateBlock& block) { return Numbers{block.variance}; }, "Its variance");
  add_tunables("prior.variance", Tunable::Kind::variance, setup.prior.variance, setup);
  for (const StateBlock& block : setup.blocks) {
    if (block.guess.size() != 4 || block.states.empty()) continue;
    const auto q = std::span(setup.prior.mean).subspan(block.states[0], 4);
    const Value* whole = prior.peek("guess");
    if (whole != nullptr && whole->kind != Value::Kind::table)
      require_nonzero_quaternion(prior, "guess", q);
    if (whole == nullptr || whole->kind == Value::Kind::table)
      require_nonzero_quaternion(prior.section("guess"), block.key, q);
  }
}

void read_diagonal_noise(Section& model, PaperSetup& setup, bool per_step, const Texts& exempt) {
  Numbers levels = read_per_state(
      model, "process_noise", setup.model->dimension(), setup.blocks, Sign::non_negative,
      [](const StateBlock&) { return Numbers{0}; },
      per_step ? "Variance added at each step" : "Variance added per unit of time");
  for (const StateBlock& block : setup.blocks) {
    if (std::ranges::count(exempt, block.key) == 0) continue;
    for (const int state : block.states) levels[state] = 0;
  }
  add_tunables("model.process_noise",
               per_step ? Tunable::Kind::noise_per_step : Tunable::Kind::noise_per_time, levels,
               setup, exempt);
  if (std::ranges::max(levels) == 0) return;
  SharedNoise& noise = setup.process_noise = {static_cast<int>(levels.size())};
  Graph graph;
  Exprs variances;
  for (int i = 0; i < noise.size; ++i) {
    if (levels[i] == 0) continue;
    variances.push_back(per_step ? levels[i] : levels[i] * graph.input(Op::clock, 1));
    noise.formulas.targets.push_back(noise.target(i, i));
  }
  noise.formulas.program = extract_program(graph, variances);
}

void read_true_states(const World& world, ModelSetup& setup,
                      const std::function<Exprs(int frame)>& reading) {
  require_memory(8.0 * double(world.times.size()) * setup.model->size(),
                 "Use fewer frames or points.");
  setup.true_states = Matrix(static_cast<int>(world.times.size()), setup.model->size());
  for (int k = 0; k < setup.true_states.rows(); ++k)
    std::ranges::copy(numbers(reading(k)), setup.true_states[k]);
}

}  // namespace kalmark::detail
