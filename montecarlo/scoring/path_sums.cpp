#include "montecarlo/scoring/path_sums.hpp"

#include "core/bounds/path_bound.hpp"
#include "montecarlo/simulation/simulator.hpp"
#include "support/float_mode.hpp"

namespace kalmark::detail::engine {
namespace {

class Summer final : public PathSummer {
 public:
  Summer(const Scenario& scenario, const Matrix& fixed_truth, const BoundProblem& bound,
         const Matrix& ceilings)
      : ceilings_(ceilings),
        simulator_(scenario),
        bound_(bound.problem, bound.constrained, bound.smoothing, bound.scale_information),
        path_(fixed_truth.rows(), fixed_truth.columns()),
        z_(scenario.frames(), static_cast<int>(scenario.channels.size())),
        variances_(scenario.frames(), bound.problem.model->report.size) {
    std::ranges::transform(fixed_truth.cells(), path_.cells().begin(), broadcast<Lanes>);
  }

  void run(std::int64_t first_trial, int count, Table<PathSum>& sums) override {
    const FlushSubnormals flush;
    std::ranges::fill(sums.cells(), PathSum());
    for (int done = 0; done < count; done += lane_count) {
      simulator_.draw(first_trial + done, path_, z_);
      bound_.run(path_, z_, variances_);
      Mask<Lanes> counted = lane_numbers() < double(count - done);
      for (const Lanes& state : path_.row(path_.rows() - 1)) counted = counted && is_finite(state);
      const double trials = sum_of_lanes(counted ? broadcast<Lanes>(1) : Lanes{});
      for (std::size_t i = 0; i < sums.cells().size(); ++i) {
        Lanes variance = variances_.cells()[i];
        if (!ceilings_.empty())
          variance = variance > ceilings_.cells()[i] ? broadcast<Lanes>(INFINITY) : variance;
        sums.cells()[i].variance += sum_of_lanes(counted ? variance : Lanes{});
        sums.cells()[i].trials += trials;
      }
    }
  }

 private:
  const Matrix& ceilings_;
  Simulator simulator_;
  PathBound bound_;
  Table<Lanes> path_;
  Measurements z_;
  Table<Lanes> variances_;
};

}  // namespace

std::unique_ptr<PathSummer> make_path_summer(const Scenario& scenario, const Matrix& fixed_truth,
                                             const BoundProblem& bound, const Matrix& ceilings) {
  return std::make_unique<Summer>(scenario, fixed_truth, bound, ceilings);
}

}  // namespace kalmark::detail::engine
