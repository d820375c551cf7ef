#include <gmock/gmock.h>
#include <tbb/flow_graph.h>
#include <tbb/parallel_for.h>

#include <atomic>
#include <cfenv>
#include <mutex>
#include <set>
#include <thread>

#ifdef __x86_64__
#include <xmmintrin.h>
#else
#include <fpu_control.h>
#endif

#include "examples/pendulum.hpp"

namespace kalmark {
namespace {

using Hook = std::function<void(const System&)>;

/// Follows the plant, and calls a hook in each of its functions.
class Hooked final : public CustomFilter {
 public:
  Hooked(const System& system, Hook hook) : system_(system), hook_(std::move(hook)) {
    hook_(system_);
  }
  ~Hooked() override { hook_(system_); }

  void start(const Estimate& prior) override {
    estimate_ = prior;
    hook_(system_);
  }
  void predict(int frame) override {
    hook_(system_);
    estimate_.mean = system_.step(frame, estimate_.mean);
  }
  Estimate update(int /*frame*/, std::span<const double> /*z*/) override {
    hook_(system_);
    return estimate_;
  }

 private:
  const System& system_;
  Hook hook_;
  Estimate estimate_;
};

std::vector<double> figures(const Hook& hook, const Model& model = pendulum()) {
  const Results results =
      Experiment(model)
          .set("frames", 3)
          .set("dt", 0.05)
          .set("trials", 512)
          .threads(4)
          .filters({"ukf"})
          .add_filter("mine",
                      [&](const System& system) { return std::make_unique<Hooked>(system, hook); })
          .run();
  const Statistics speed = results.statistics("ukf", "speed");
  return {speed.bias, speed.std, speed.crlb, results.score("ukf").anees,
          results.statistics("mine", "speed").rmse};
}

void nothing(const System& /*system*/) {}

void nap() { std::this_thread::sleep_for(std::chrono::microseconds(20)); }

#ifdef __x86_64__
unsigned control_register() { return _mm_getcsr() & ~unsigned{_MM_EXCEPT_MASK}; }
void flush_subnormals() { _mm_setcsr(_mm_getcsr() | 0x8040); }
#else
unsigned control_register() {
  fpu_control_t fpcr = 0;
  _FPU_GETCW(fpcr);
  return fpcr;
}
void flush_subnormals() { _FPU_SETCW(control_register() | 1U << 24); }
#endif

/// Rounding, traps and flushing, of every floating-point unit.
std::pair<unsigned, int> mode() { return {control_register(), std::fegetround() | fegetexcept()}; }

class CallersMode : public testing::TestWithParam<std::string> {
 protected:
  static void enter() {
    if (GetParam() == "Flushing") flush_subnormals();
    if (GetParam() == "RoundingUp") std::fesetround(FE_UPWARD);
    if (GetParam() != "Trapping") return;
    std::feclearexcept(FE_ALL_EXCEPT);
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
  }
  void TearDown() override { std::fesetenv(FE_DFL_ENV); }
};

TEST_P(CallersMode, HoldsInAllUserCodeAndItsTasks) {
  enter();
  const auto expected = mode();
  std::atomic<int> wrong = 0;
  const auto check = [&] {
    wrong += mode() != expected;
    tbb::parallel_for(0, 2, [&](int) { wrong += mode() != expected; });
  };
  Model model = pendulum();
  for (Model::Function* function : {&model.plant, &model.measure}) {
    *function = [&, own = *function](const auto& x, const auto& clock) {
      wrong += mode() != expected;
      return own(x, clock);
    };
  }
  figures([&](const System&) { check(); }, model);
  EXPECT_EQ(wrong, 0);
  EXPECT_EQ(mode(), expected);
  EXPECT_THROW(Experiment(model).set("dt", -1).run(), InputError);
  EXPECT_EQ(mode(), expected);
}

TEST_P(CallersMode, ChangesNoResult) {
  const auto all = [] {
    std::vector<double> numbers = figures(nothing);
    const Results results =
        Experiment("young-chellappa-3pt").set("trials", 8).set("noise.sigma", 0.3).run();
    numbers.push_back(results.score("ekf").overall_error);
    return std::pair(numbers, results.ranking());
  };
  const auto expected = all();
  enter();
  EXPECT_EQ(all(), expected);
}

TEST_P(CallersMode, ChangesNoSteppedFilter) {
  const auto stepped = [] {
    Model model = pendulum();
    model.measure = [](const auto& x, const auto&) { return std::vector{x[0] * (Expr(1) / 3)}; };
    Filter filter(model, "ukf", 0.05);
    filter.predict();
    filter.update(std::array{0.5});
    const Estimate estimate = filter.estimate();
    return std::tuple(estimate.mean, estimate.covariance, filter.nis(),
                      filter.update(std::array{double(INFINITY)}));
  };
  const auto expected = stepped();
  enter();
  EXPECT_EQ(stepped(), expected);
}

INSTANTIATE_TEST_SUITE_P(Api, CallersMode,
                         testing::Values("Standard", "Flushing", "RoundingUp", "Trapping"),
                         [](const auto& mode) { return mode.param; });

TEST(UsersTasks, BeginNoOtherTrialOnAWaitingThread) {
  std::atomic<int> nested = 0;
  const auto waiting = [&](const System&) {
    static thread_local int depth = 0;
    nested += depth++;
    tbb::parallel_for(0, 4, [](int) { nap(); });
    --depth;
  };
  EXPECT_EQ(figures(waiting), figures(nothing));
  EXPECT_EQ(nested, 0);
}

TEST(UsersTasks, ReenterNoFilterFromAFlowGraph) {
  std::mutex mutex;
  std::set<const System*> busy;
  const auto waiting = [&](const System& system) {
    if (const std::lock_guard lock(mutex); !busy.insert(&system).second)
      throw std::logic_error("The filter was re-entered.");
    tbb::flow::graph graph;
    tbb::flow::function_node<int> node(graph, tbb::flow::unlimited, [](int) { nap(); });
    for (int i = 0; i < 4; ++i) node.try_put(i);
    graph.wait_for_all();
    const std::lock_guard lock(mutex);
    busy.erase(&system);
  };
  EXPECT_EQ(figures(waiting), figures(nothing));
}

TEST(UsersTasks, ShareTheSystem) {
  std::atomic<int> wrong = 0;
  std::once_flag once;
  figures([&](const System& system) {
    std::call_once(once, [&] {
      const auto repeat = [&](double angle) {
        const std::vector<double> x{angle, 0};
        const std::vector<double> expected = system.step(1, x);
        for (int i = 0; i < 100'000; ++i) wrong += system.step(1, x) != expected;
      };
      const std::jthread other(repeat, 1);
      repeat(2);
    });
  });
  EXPECT_EQ(wrong, 0);
}

}  // namespace
}  // namespace kalmark
