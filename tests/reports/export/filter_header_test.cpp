#include "reports/export/filter_header.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/estimators/stepper.hpp"
#include "montecarlo/execution/experiment.hpp"
#include "reports/export/cpp_text.hpp"
#include "support/joined.hpp"
#include "support/scratch.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {
namespace {

const Strings all_kinds{"ekf", "iekf", "ukf", "ckf", "sr-ekf", "sr-ukf"};

Export exported(const ScenarioSource& source, const Strings& assignments = {},
                bool asked_for = true) {
  return export_filters(load_scenario(source, {.assignments = assignments, .open_ended = true}),
                        asked_for);
}

/// A program that reads a start and then frames, and prints each estimate. It cannot allocate.
constexpr std::string_view replayer = R"(
#include <cstdio>
#include <cstdlib>
void* operator new(std::size_t) { std::abort(); }
template <std::size_t N>
void read(std::FILE* file, std::array<double, N>& values) {
  for (double& value : values) if (std::fscanf(file, "%lf", &value) != 1) std::abort();
}
template <class Filter, std::size_t Channels, std::size_t Inputs, bool Started>
void replay(std::FILE* file, int frames) {
  typename Filter::Mean mean;
  typename Filter::Covariance covariance;
  read(file, mean);
  for (auto& row : covariance) read(file, row);
  Filter filter = Started ? Filter(mean, covariance) : Filter();
  std::array<double, 1> dt;
  std::array<double, Channels> z;
  std::array<double, Inputs> inputs{};
  for (int k = 0; k < frames; ++k) {
    read(file, dt);
    read(file, z);
    bool sound = true;
    if constexpr (Inputs > 0) {
      if (k > 0) filter.predict(dt[0], inputs);
      read(file, inputs);
      sound = filter.update(z, inputs);
    } else {
      if (k > 0) filter.predict(dt[0]);
      sound = filter.update(z);
    }
    if (!sound) std::abort();
    for (const double value : filter.mean()) std::printf("%.17g ", value);
    for (const auto& row : filter.covariance()) for (const double value : row) std::printf("%.17g ", value);
    std::printf("%.17g\n", filter.nis());
  }
}
)";

/// Compiles a scenario's headers into one program, and replays a saved trial through them.
class Replay {
 public:
  Replay(const ScenarioSource& source, const Strings& assignments)
      : scenario_(load_scenario(source, {assignments})),
        trial_(run_experiment(scenario_, {.save_trials = 1}).saved.at(0)) {
    const Export headers = exported(source, assignments);
    std::string includes;
    std::string calls;
    std::ofstream data(scratch_.path / "trial");
    for (std::size_t f = 0; f < scenario_.filters.size(); ++f) {
      const FilterHeader& header = headers.headers.at(f);
      std::ofstream(scratch_.path / header.file) << header.text;
      const Problem& problem = scenario_.filters[f].tuned;
      includes += fmt::format("#include \"{}\"\n", header.file);
      calls +=
          fmt::format("replay<{}, {}, {}, {}>(file, {});\n", header.type, scenario_.channels.size(),
                      scenario_.inputs.size(), bool(problem.prior.from_data), scenario_.frames());
      step_through(scenario_.filters[f], data);
    }
    std::ofstream(scratch_.path / "main.cpp")
        << includes << replayer
        << "int main() {\nstd::FILE* const file = std::fopen(\"trial\", \"r\");\n"
        << calls << "}\n";
  }

  void expect_same(const std::string& compiler) const {
    const auto log = scratch_.path / "log";
    ASSERT_TRUE(finish(scratch_.start({compiler, "-std=c++17", "-Wall", "-Wextra", "-Wpedantic",
                                       "-Wshadow", "-Wconversion", "-Werror", "-fno-exceptions",
                                       "-fno-rtti", "main.cpp", "-o", "main"})))
        << compiler << ": " << contents(log);
    ASSERT_TRUE(finish(scratch_.start({"./main"})));
    std::istringstream printed(contents(log));
    std::filesystem::remove(log);
    for (const auto& [place, value, tolerance] : expected_) {
      double own = NAN;
      printed >> own;
      ASSERT_NEAR(own, value, tolerance) << compiler << ", " << place;
    }
  }

 private:
  struct Expected {
    std::string place;
    double value;
    double tolerance;
  };

  /// Without the states that stand for noise.
  static Estimate shown(const SystemModel& model, Estimate estimate) {
    const int size = model.dimension() - model.disturbance_states;
    for (int i = 0; i < size * size; ++i)
      estimate.covariance[i] = estimate.covariance[i / size * model.dimension() + i % size];
    estimate.covariance.resize(size * size);
    estimate.mean.resize(model.size() - model.disturbance_states);
    return estimate;
  }

  void step_through(const FilterSetup& filter, std::ostream& data) {
    const SystemModel& model = *filter.tuned.model;
    const auto write = [&](std::span<const double> values) {
      data << fmt::format("{}\n", joined(values, " "));
    };
    const auto stepper = engine::make_stepper(filter.kind, filter.tuned);
    stepper->start(
        engine::starting_belief(filter.tuned, filter.ideal, trial_.measurements, trial_.inputs));
    const Estimate start = shown(model, stepper->estimate());
    write(start.mean);
    write(start.covariance);
    const int size = model.dimension() - model.disturbance_states;
    for (const Step& plain : filter.tuned.schedule) {
      const Step step = with_inputs(plain, trial_.inputs);
      write(Numbers{step.interval->dt});
      write(trial_.measurements.row(step.frame));
      write(trial_.inputs.row(step.frame));
      if (step.frame > 0) stepper->predict(step);
      stepper->update(step, trial_.measurements.row(step.frame));
      const auto [mean, covariance] = shown(model, stepper->estimate());
      const auto deviation = [&, &p = covariance](int i) {
        return std::sqrt(std::abs(p[i * size + i])) + 1e-5;
      };
      const std::string place = fmt::format("{} at frame {}", filter.name, step.frame);
      for (int i = 0; i < std::ssize(mean); ++i)
        expected_.push_back({place, mean[i], 1e-6 * deviation(std::min(i, size - 1))});
      for (int i = 0; i < size * size; ++i)
        expected_.push_back(
            {place, covariance[i], 1e-6 * deviation(i / size) * deviation(i % size) + 1e-13});
      expected_.push_back({place, stepper->nis(), 1e-6 * (1 + stepper->nis())});
    }
  }

  Scenario scenario_;
  SavedTrial trial_;
  Scratch scratch_;
  std::vector<Expected> expected_;
};

constexpr std::string_view noisy_cart = R"toml(
name = "cart"
state = [{ name = "x", rate = "v", guess = 0.4, sigma = 1 },
         { name = "v", rate = "-4 * x - 0.3 * v + force + gust", guess = 1, sigma = 1, process_noise = "0.1 + 0.1 * x^2" }]
input = [{ name = "force", value = "sin(t)", sigma = 0.2 }]
disturbance = [{ name = "gust", sigma = 0.3 }]
measurement = [{ name = "a", value = "x + 0.1 * force", sigma = "0.2 + 0.1 * v^2" },
               { name = "b", value = "v + gust", sigma = 0.3, every = 2 },
               { name = "c", value = "atan2(v, x)", sigma = 0.4, angle = true }]
noise.correlation = [[1, 0.5, 0.2], [0.5, 1, 0], [0.2, 0, 1]]
prior.covariance = [[1, 0.3], [0.3, 1]]
model.process_noise_scale = 2
model.measurement_noise_scale = 1.5
dt = 0.4
)toml";

struct ExportCase {
  ModelCase model;
  Strings kinds = all_kinds;

  friend std::ostream& operator<<(std::ostream& out, const ExportCase& own) {
    return out << own.model;
  }
};

class Exported : public testing::TestWithParam<ExportCase> {};

TEST_P(Exported, IsTheFilterOfTheStudy) {
  const auto& [model, kinds] = GetParam();
  Strings assignments{filters(kinds), "trials=1", "frames=15", "ukf.alpha=0.3"};
  assignments.insert(assignments.end(), model.assignments.begin(), model.assignments.end());
  const Replay replay(model.scenario.empty()
                          ? ScenarioSource{std::string(noisy_cart), "cart.toml", "cart", {}}
                          : find_scenario(model.scenario),
                      assignments);
  replay.expect_same("g++");
  // The sanitizers watch the writing of a header, which is the same for either compiler.
  if (!sanitized_or_emulated) replay.expect_same("clang++");
}

INSTANTIATE_TEST_SUITE_P(
    Models, Exported,
    testing::Values(
        ExportCase{{"Discrete", example("coordinated-turn"), {"sensor.detection_probability=0.7"}}},
        ExportCase{{"LinearAtUnevenTimes", example("bearings-only"), {"time_jitter=0.8"}}},
        ExportCase{
            {"ExactMeasurement", example("constant-velocity"), {"measurement.position.sigma=0"}},
            {"ekf", "ukf", "sr-ekf"}},
        ExportCase{{"Substeps", example("pendulum"), {"dt=0.3", "time_jitter=0.8"}}},
        ExportCase{{"LineSearch", example("published/growth"), {"iekf.line_search=true"}},
                   {"iekf"}},
        ExportCase{{"EvenSubsteps", example("re-entry"), {"dt=1"}}, {"ekf", "ukf"}},
        ExportCase{{"InputsAndAGate", example("wheeled-robot"), {"gate.probability=0.7"}}},
        ExportCase{{"InvariantInPlane",
                    example("wheeled-robot"),
                    {R"(invariant.states=["heading", "x", "y"])", "state.heading.sigma=2"}},
                   {"iekf", "ckf"}},
        ExportCase{{"InvariantInSpace",
                    example("imu"),
                    {R"(invariant.states=["R", "v"])", "invariant.side=right"}},
                   {"ekf", "sr-ukf"}},
        ExportCase{{"Tables",
                    example("battery"),
                    {"state.lag.next=interp(current, [0, 1, 5], [0, 0.02, 0.05]) + lag / 2"}},
                   {"iekf", "ukf"}},
        ExportCase{{"MeasuredRotationAndDegrees",
                    example("imu"),
                    {"measurement=[{name = 'a', value = 'degrees(p_x) + 180', sigma = 9, angle = "
                     "true, unit = 'deg'}, {name = 'q', rotation = 'R', sigma = 0.1}]",
                     "rotation.R.guess=[0, 0.6, 0.8, 0]", "gate.probability=0.8"}},
                   {"iekf", "sr-ukf"}},
        ExportCase{{"Rotation", example("imu")}}, ExportCase{{"EveryKindOfNoise", ""}},
        ExportCase{{"GatedPoints",
                    "young-chellappa-3pt",
                    {"gate.probability=0.8",
                     "noise.correlation=[[1, 0.5, 0.2], [0.5, 1, 0], [0.2, 0, 1]]"}},
                   {"iekf", "sr-ukf"}},
        ExportCase{{"SingerWithAReset",
                    "aitken-schwartz-turn",
                    {"model.rotation=angle-axis", "frames=100"}},
                   {"ekf", "sr-ekf"}}),
    testing::PrintToStringParamName());

TEST(Export, KeepsAScenariosNamesOutOfTheCode) {
  const ScenarioSource source{R"toml(
name = "int\\\n#error */ ??/"
frames = 3
trials = 1
state = [{ name = "double", next = "double + class", guess = 0, sigma = 1 }, { name = "class", next = "class", guess = 0, sigma = 1 }]
measurement = [{ name = "z\\", value = "double", sigma = 1 }]
filter = { "a-b" = { kind = "ekf" }, "a b\"\n#error" = { kind = "ukf" }, "A_B" = { kind = "ekf" }, "9" = { kind = "ekf" } }
)toml",
                              "test.toml",
                              "test",
                              {}};
  Replay(source, {}).expect_same("g++");
  EXPECT_EQ(namespace_name("cart"), "cart");
  EXPECT_EQ(namespace_name("new"), "new_model");
  EXPECT_EQ(namespace_name("NAN"), "NAN_model");
  EXPECT_EQ(namespace_name("3-body problem"), "model_3_body_problem");
  EXPECT_EQ(class_name("sr-ekf"), "SrEkf");
}

TEST(Export, SaysWhenItBreaksDownAndIgnoresABadStep) {
  const Scratch scratch;
  const ScenarioSource source{R"toml(
frames = 2
filters = ["ekf", "sr-ekf"]
state = [{ name = "x", next = "sqrt(x) + u", true_next = "x", truth = 1, guess = 1, sigma = 1e4 }]
input = [{ name = "u", value = "0" }]
measurement = [{ name = "z", value = "x", sigma = 1e-5 }]
)toml",
                              "test.toml",
                              "test",
                              {}};
  for (const FilterHeader& header : exported(source).headers)
    std::ofstream(scratch.path / header.file) << header.text;
  std::ofstream(scratch.path / "main.cpp") << R"(
#include <cassert>
#include "ekf.hpp"
#include "sr-ekf.hpp"
int main() {
  assert(!test::Ekf().update({1}));
  assert(test::SrEkf().update({1}));
  assert(!test::SrEkf({1}, {{{-1}}}).update({1}));
  test::Ekf filter;
  assert(filter.predict(1, {3}) && !filter.predict(-1, {50}) && filter.predict(1, {NAN}));
  assert(filter.mean()[0] == 5);
  assert(filter.predict(1, {-9}) && !filter.predict(1, {0}));
})";
  EXPECT_TRUE(finish(scratch.start({"g++", "-std=c++17", "main.cpp", "-o", "main"})) &&
              finish(scratch.start({"./main"})))
      << contents(scratch.path / "log");
}

TEST(Export, RefusesWhatItCannotWriteOutAndSaysWhy) {
  const auto refusal_of = [](const std::string& name, const Strings& assignments) {
    return refusal([&] { exported(find_scenario(name), assignments); });
  };
  EXPECT_THAT(refusal_of(example("pendulum"), {"filters=rts"}),
              HasSubstr("'rts' cannot be exported"));
  EXPECT_THAT(refusal_of("broida-case4", {"filters=iekf"}), HasSubstr("gain.pseudo_inverse"));
  EXPECT_THAT(
      refusal_of(example("pendulum"), {"frames=5", "state.speed.rate=-sin(angle) - abs(speed)"}),
      HasSubstr("switch"));
  EXPECT_THAT(refusal_of(example("pendulum"), {"frames=5", "state.speed.rate=sin(t) - angle"}),
              HasSubstr("[[input]]"));
}

TEST(Export, LeavesOutAScenariosSmootherWithAWarning) {
  const Export result = exported(find_scenario(example("constant-velocity")), {}, false);
  EXPECT_THAT(result.headers,
              testing::ElementsAre(testing::Field(&FilterHeader::type, "constant_velocity::Ekf"),
                                   testing::Field(&FilterHeader::file, "ukf.hpp")));
  EXPECT_THAT(result.warnings, testing::ElementsAre(HasSubstr("'rts'")));
}

}  // namespace
}  // namespace kalmark::detail
