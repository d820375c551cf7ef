#include <gmock/gmock.h>

#include "core/model/plain_system.hpp"
#include "core/model/tracer.hpp"
#include "tests/refusal.hpp"

namespace kalmark::detail {
namespace {

using testing::AllOf;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::EndsWith;
using testing::FieldsAre;
using testing::HasSubstr;
using Doubles = std::vector<double>;

Matrix square(double a, double b, double c) {
  Matrix matrix(2, 2, b);
  matrix[0][0] = a;
  matrix[1][1] = c;
  return matrix;
}

Doubles cells(const Matrix& matrix) { return {matrix.cells().begin(), matrix.cells().end()}; }

TEST(Schedule, GivesEachStepItsClocksNoiseAndParameters) {
  SystemModel model;
  model.parameters = {7, 0};
  Graph graph;
  model.step_parameters = {{}, extract_program(graph, Exprs{2 * graph.input(Op::clock, 1)}), {1}};
  const Schedule schedule = make_schedule(
      model, [](const StepClock& step) { return square(0, 0, step.dt); }, Doubles{1, 1.5, 5.5},
      0.5);
  ASSERT_EQ(schedule.size(), 3);
  EXPECT_THAT(schedule[0].now.clock, ElementsAre(1, 0.5, 0));
  const Step& last = schedule[2];
  EXPECT_EQ(last.frame, 2);
  EXPECT_THAT(last.before.clock, ElementsAre(1.5, 4, 1));
  EXPECT_THAT(last.now.clock, ElementsAre(5.5, 4, 2));
  EXPECT_THAT(Doubles(last.before.parameters, last.before.parameters + 2), ElementsAre(7, 8));
  EXPECT_EQ(schedule[1].now.parameters[1], 1);
  EXPECT_THAT(last.interval->noise, ElementsAre(FieldsAre(1, 1, 4)));
  EXPECT_THAT(cells(last.interval->noise_root), ElementsAre(0, 2));
  EXPECT_TRUE(has_process_noise(schedule));
}

TEST(Schedule, SharesOneIntervalAmongStepsThatDifferByRounding) {
  Doubles times(1000);
  for (int k = 0; k < 1000; ++k) times[k] = 0.1 * k;
  times.back() += 1e-9;
  const Schedule schedule = make_schedule({}, {}, times, 0.1);
  EXPECT_EQ(std::ranges::count(schedule, schedule[0].interval, &Step::interval), 999);
  EXPECT_FALSE(has_process_noise(schedule));
  EXPECT_FALSE(has_process_noise(make_schedule(
      {}, [](auto) { return Matrix(2, 2); }, times, 0.1)));
}

TEST(MeasurementNoise, HoldsEachBlockWithItsFactor) {
  const MeasurementNoise noise = make_measurement_noise({Matrix(1, 1, 16), square(4, 2, 10)});
  EXPECT_THAT(cells(noise.covariance), ElementsAre(16, 0, 0, 0, 4, 2, 0, 0, 2, 10, 0, 0));
  EXPECT_THAT(cells(noise.root), ElementsAre(4, 0, 0, 0, 2, 0, 0, 0, 1, 3, 0, 0));
  EXPECT_FALSE(noise.exact);
  EXPECT_TRUE(make_measurement_noise({square(1, 2, 4), Matrix(1, 1, 1)}).exact);
}

/// Its functions use the clock, so that the frame before is told from this one.
class PlainSystem : public testing::Test {
 protected:
  PlainSystem() {
    const auto model = std::make_shared<SystemModel>();
    model->add_state("x");
    model->add_state("v");
    model->channels = {{.name = "a"}, {.name = "b"}, {.name = "c", .turn = turn_in_radians}};
    Tracer tracer(*model);
    const Exprs& x = tracer.state;
    model->transition = tracer.state_map({x[0] + tracer.dt * x[1] * x[1] + tracer.t, x[1]});
    model->observe = tracer.function({x[0] * x[1], tracer.t * x[1], x[0] + tracer.k}, 2);
    problem.model = model;
    problem.noise = make_measurement_noise({square(4, 2, 10), Matrix(1, 1, 16)});
    problem.schedule = make_schedule(
        *model, [](const StepClock& step) { return square(step.dt, 1, 2 * step.dt); },
        Doubles{0, 1, 5}, 1);
    system = make_plain_system(problem, estimate);
  }

  Problem problem;
  FilterPlace estimate{{0, 0}};
  std::unique_ptr<System> system;
  const Doubles state{2, 3};
};

TEST_F(PlainSystem, StepsFromTheFrameBefore) {
  EXPECT_EQ(system->states(), 2);
  EXPECT_THAT(system->step(2, state), ElementsAre(39, 3));
  EXPECT_THAT(system->step_jacobian(2, state), ElementsAre(1, 24, 0, 1));
  EXPECT_THAT(system->process_noise(2), ElementsAre(4, 1, 1, 8));
}

TEST_F(PlainSystem, MeasuresAtTheFrameItself) {
  EXPECT_EQ(system->measurements(), 3);
  EXPECT_THAT(system->measure(2, state), ElementsAre(6, 15, 4));
  EXPECT_THAT(system->measure_jacobian(2, state), ElementsAre(3, 2, 0, 5, 1, 0));
  EXPECT_THAT(system->measurement_noise(), ElementsAre(4, 2, 0, 2, 10, 0, 0, 0, 16));
}

TEST_F(PlainSystem, WrapsTheResidualsOfAnglesAlone) {
  EXPECT_THAT(system->residual(Doubles{3, 1, 3}, Doubles{-3, 2, -3}),
              ElementsAre(6, -1, DoubleNear(6 - 2 * std::numbers::pi, 1e-15)));
}

TEST_F(PlainSystem, RefusesAWrongSizeAndAFrameOutsideTheRun) {
  const Doubles four(4);
  const Doubles three(3);
  const auto wants = [](const char* end) { return AllOf(HasSubstr("4 numbers"), EndsWith(end)); };
  for (const auto method :
       {&System::step, &System::step_jacobian, &System::measure, &System::measure_jacobian}) {
    EXPECT_THAT(refusal([&] { return (*system.*method)(1, four); }), wants(" 2."));
    EXPECT_THROW((*system.*method)(3, state), std::out_of_range);
  }
  EXPECT_THAT(refusal([&] { return system->residual(four, three); }), wants(" 3."));
  EXPECT_THAT(refusal([&] { return system->residual(three, four); }), wants(" 3."));
  EXPECT_THROW(system->process_noise(-1), std::out_of_range);
}

TEST_F(PlainSystem, HasIndependentNoiseFromDeviationsOfWhichOneIsZero) {
  problem.noise = independent_noise(problem.model->observe, Doubles{0, 2, 3});
  EXPECT_THAT(system->measurement_noise(), ElementsAre(0, 0, 0, 0, 4, 0, 0, 0, 9));
  EXPECT_THAT(cells(problem.noise.root), ElementsAre(0, 0, 0, 0, 0, 2, 0, 0, 3, 0, 0, 0));
  EXPECT_TRUE(problem.noise.exact);
}

}  // namespace
}  // namespace kalmark::detail
