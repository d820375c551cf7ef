#include "bench/baseline.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/geometry/plain.hpp"
#include "reports/export/model_source.hpp"
#include "scenarios/truth/world.hpp"

namespace kalmark::detail {
namespace {

/// In the order of `dense::Method`.
constexpr std::array<std::string_view, 3> dense_methods{"ekf", "iekf", "ukf"};

/// Beyond it, fixed-size matrices are no longer what one would write.
constexpr int largest_size = 50;

class DenseStepper final : public engine::Stepper {
 public:
  explicit DenseStepper(dense::Filter* filter) : filter_(filter) {}

  void start_lanes(std::span<const Estimate> estimates) override {
    first_ = estimates[0];
    restart();
  }
  void restart() override { filter_->start(first_.mean.data(), first_.covariance.data()); }
  void predict(const Step& step) override {
    static_assert(sizeof(dense::NoiseEntry) == sizeof(Interval::Entry));
    const std::vector<Interval::Entry>& noise = step.interval->noise;
    filter_->predict(frame_of(step.before),
                     {reinterpret_cast<const dense::NoiseEntry*>(noise.data()), noise.size()});
  }
  void update(const Step& step, std::span<const double> z) override {
    filter_->update(frame_of(step.now), z.data());
  }

  Estimate estimate() const override {
    Estimate estimate = first_;
    filter_->read_estimate(estimate.mean.data(), estimate.covariance.data());
    return estimate;
  }
  double nis() const override { return filter_->nis(); }
  double nis_dof() const override { return NAN; }
  Failure failure() const override { return {}; }

 private:
  static dense::Frame frame_of(const Scalars& scalars) {
    return {scalars.clock[0], scalars.clock[1], scalars.clock[2], scalars.inputs};
  }

  std::unique_ptr<dense::Filter> filter_;
  Estimate first_;
};

/// A class of bench/dense/, and the problems that it fits.
struct PaperEquations {
  std::string_view kind;
  int states;
  int channels;
  std::size_t cameras;
  bool resets_covariance;
  std::string_view header;
  std::string_view type;
};

constexpr PaperEquations paper_equations[] = {
    {"young-chellappa", 19, 9, 0, false, "young_chellappa", "YoungChellappa<19, 3>"},
    {"young-chellappa", 19, 15, 0, false, "young_chellappa", "YoungChellappa<19, 5>"},
    {"young-chellappa", 22, 9, 0, false, "young_chellappa", "YoungChellappa<22, 3>"},
    {"iu-wohn", 20, 6, 1, false, "iu_wohn", "IuWohn"},
    {"broida", 24, 8, 1, false, "broida", "Broida"},
    {"jwo", 14, 6, 1, false, "jwo", "Jwo"},
    {"aitken-schwartz", 24, 16, 2, true, "aitken_schwartz", "AitkenSchwartz<Form::angle_axis>"},
    {"aitken-schwartz", 24, 16, 2, false, "aitken_schwartz",
     "AitkenSchwartz<Form::roll_pitch_yaw>"},
    {"aitken-schwartz", 25, 16, 2, false, "aitken_schwartz", "AitkenSchwartz<Form::quaternion>"}};

class BaselineMaker {
 public:
  BaselineMaker(const Scenario& scenario, const FilterSetup& setup, DenseLoader load)
      : scenario_(scenario), setup_(setup), model_(*setup.tuned.model), load_(load) {}

  Baseline of_equations() const {
    if (std::max(model_.dimension(), model_.observe.size) > largest_size)
      return {nullptr, fmt::format("it takes at most {} states and measurements", largest_size)};
    if (std::string obstacle = obstacle_to_source(setup_); !obstacle.empty())
      return {nullptr, std::move(obstacle)};
    const std::string source = fmt::format(R"(#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
namespace exported {{{}}}
#include "bench/dense/exported_model.hpp")",
                                           model_source(setup_, scenario_.times[0], true));
    return make_filter({source, "ExportedModel", {}}, {});
  }

  Baseline of_paper() const {
    const Value document = parse_toml(scenario_.toml, scenario_.name);
    Section root(document);
    const World world = read_world(root, {0}, {});
    const auto* const equations = std::ranges::find_if(paper_equations, [&](const auto& row) {
      return row.kind == model_.kind && row.states == model_.size() &&
             row.channels == model_.observe.size && row.cameras == world.sensor.cameras.size() &&
             row.resets_covariance == model_.space.resets(Reset::Moves::mean_and_covariance);
    });
    if (equations == std::end(paper_equations) || !model_.space.is_flat()) return {};

    std::vector<Triple> points(world.points.size());
    std::ranges::transform(world.points, points.begin(), triple);
    std::vector<dense::Rig::Pinhole> cameras;
    for (const Camera& camera : world.sensor.cameras) {
      const Lens& lens = camera.lens;
      if (!lens.is_pinhole())
        return {nullptr, "its cameras have one focal length and no distortion"};
      const auto& rows = camera.to_camera;
      cameras.push_back({triple(camera.position),
                         {triple(rows[0]), triple(rows[1]), triple(rows[2])},
                         triple({lens.focal_x, lens.centre_x, lens.centre_y})});
    }
    const auto number_at = [&](const char* key) {
      return root.section("model").number(key, 0, Sign::any, "");
    };
    const Matrix r = setup_.tuned.noise.dense(model_.observe);
    return make_filter({fmt::format(R"(#include "bench/dense/{}.hpp")", equations->header),
                        fmt::format("PaperModel<{}>", equations->type),
                        {}},
                       {points, triple(world.centre), cameras, number_at("translation_alpha"),
                        number_at("rotation_alpha"), r[0]});
  }

 private:
  /// One library holds every method of the scenario, as they share most of Eigen's templates.
  Baseline make_filter(DenseSource source, const dense::Rig& rig) const {
    for (const std::string_view name : dense_methods) {
      const auto is_named = [&](const FilterSetup& filter) { return filter.kind.name == name; };
      if (std::ranges::any_of(scenario_.filters, is_named)) source.methods.emplace_back(name);
    }
    const auto [make, obstacle] = load_(source);
    if (make == nullptr) return {nullptr, obstacle};

    const Tuning& tuning = setup_.tuned.tuning;
    const auto method = std::ranges::find(dense_methods, setup_.kind.name) - dense_methods.begin();
    const auto [alpha, beta, kappa] = tuning.unscented();
    return {std::make_unique<DenseStepper>(
        make({static_cast<dense::Method>(method), tuning.count("iekf.iterations"),
              tuning["iekf.tolerance"], alpha, beta, kappa, rig}))};
  }

  const Scenario& scenario_;
  const FilterSetup& setup_;
  const SystemModel& model_;
  DenseLoader load_;
};

}  // namespace

Baseline make_baseline(const Scenario& scenario, const FilterSetup& setup, DenseLoader load) {
  if (std::ranges::count(dense_methods, setup.kind.name) == 0) return {};
  if (setup.tuned.tuning.gate_probability < 1) return {nullptr, "it has no gate"};
  if (setup.invariant) return {nullptr, "it has no invariant error"};
  const BaselineMaker maker(scenario, setup, load);
  return scenario.channels[0].point < 0 ? maker.of_equations() : maker.of_paper();
}

}  // namespace kalmark::detail
