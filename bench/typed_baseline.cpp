#include "bench/typed_baseline.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <cmath>
#include <fstream>
#include <future>
#include <map>
#include <mutex>

#include "reports/export/cpp_text.hpp"
#include "reports/export/model_source.hpp"
#include "support/scratch.hpp"

namespace kalmark::detail {
namespace {

constexpr std::string_view dense_filter =
#include "bench/dense_filter.inc"
    ;

/// Beyond it, fixed-size matrices are no longer what one would write.
constexpr int largest_size = 50;

class LoadedFilter final : public engine::Stepper {
 public:
  explicit LoadedFilter(void* library) {
    const auto find = [&]<class Function>(Function& function, const char* name) {
      function = reinterpret_cast<Function>(dlsym(library, name));
    };
    find(start_, "dense_start");
    find(predict_, "dense_predict");
    find(update_, "dense_update");
    find(estimate_, "dense_estimate");
  }

  void start_lanes(std::span<const Estimate> estimates) override {
    first_ = estimates[0];
    restart();
  }
  void restart() override { start_(first_.mean.data(), first_.covariance.data()); }
  void predict(const Step& step) override {
    predict_(step.before.clock.data(), step.before.inputs);
  }
  void update(const Step& step, std::span<const double> z) override {
    update_(step.now.clock.data(), step.now.inputs, z.data());
  }

  Estimate estimate() const override {
    Estimate estimate = first_;
    estimate_(estimate.mean.data(), estimate.covariance.data());
    return estimate;
  }
  double nis() const override { return NAN; }
  double nis_dof() const override { return NAN; }
  Failure failure() const override { return {}; }

 private:
  void (*start_)(const double* mean, const double* covariance) = nullptr;
  void (*predict_)(const double* clock, const double* inputs) = nullptr;
  void (*update_)(const double* clock, const double* inputs, const double* z) = nullptr;
  void (*estimate_)(double* mean, double* covariance) = nullptr;
  Estimate first_;
};

std::string source_of(const Scenario& scenario, const FilterSetup& setup) {
  const Tuning& tuning = setup.tuned.tuning;
  const bool unscented = setup.kind.name == "ukf";
  const auto [alpha, beta, kappa] = tuning.unscented();
  return fmt::format(R"(#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>
#define UNSCENTED {:d}
namespace {{
constexpr int iterations = {};
constexpr double tolerance = {}, alpha = {}, beta = {}, kappa = {};
{}{})",
                     unscented, setup.kind.name == "iekf" ? tuning.count("iekf.iterations") : 1,
                     literal(tuning["iekf.tolerance"]), literal(alpha), literal(beta),
                     literal(kappa), model_source(setup, scenario.times[0], unscented),
                     dense_filter);
}

struct Library {
  void* handle = nullptr;
  std::string obstacle{};
};

Library build(const std::string& source) {
  const Scratch scratch;
  if (scratch.path.empty() || !scratch.is_private())
    return {nullptr,
            "other users can write to the temporary folder. Set TMPDIR to one of your own"};
  std::ofstream(scratch.path / "dense.cpp") << source;
  // The flags are the engine's.
  const bool built = finish(
      scratch.start({KALMARK_COMPILER, "-std=c++20", "-O3", std::string("-march=") + KALMARK_ARCH,
                     "-fno-math-errno", "-ffp-contract=fast", "-DNDEBUG", "-w", "-fPIC", "-shared",
                     "-isystem", KALMARK_EIGEN, "dense.cpp", "-o", "dense.so"}));
  void* const handle = built ? dlopen((scratch.path / "dense.so").c_str(), RTLD_NOW) : nullptr;
  if (handle != nullptr) return {handle};
  return {nullptr,
          "it could not be built. It needs " KALMARK_COMPILER " and Eigen in " KALMARK_EIGEN};
}

/// Each is built once, and several threads may build different ones.
Library library_of(const std::string& source) {
  static std::mutex mutex;
  static std::map<std::string, std::shared_future<Library>> libraries;
  std::unique_lock lock(mutex);
  const std::shared_future<Library> library =
      libraries.try_emplace(source, std::async(std::launch::deferred, build, source)).first->second;
  lock.unlock();
  return library.get();
}

}  // namespace

Baseline make_typed_baseline(const Scenario& scenario, const FilterSetup& setup) {
  const SystemModel& model = *setup.tuned.model;
  if (std::max(model.dimension(), model.observe.size) > largest_size)
    return {nullptr, fmt::format("it takes at most {} states and measurements", largest_size)};
  if (std::string obstacle = obstacle_to_source(setup); !obstacle.empty())
    return {nullptr, std::move(obstacle)};
  const auto [handle, obstacle] = library_of(source_of(scenario, setup));
  return {handle != nullptr ? std::make_unique<LoadedFilter>(handle) : nullptr, obstacle};
}

}  // namespace kalmark::detail
