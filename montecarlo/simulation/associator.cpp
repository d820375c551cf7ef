#include "montecarlo/simulation/associator.hpp"

#include <boost/random/uniform_01.hpp>

#include "core/math/random.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {

Associator::Associator(const Plan& plan, const Problem& problem)
    : plan_(plan),
      axes_(problem.model->channels.back().axis + 1),
      points_(problem.model->channels.back().point + 1),
      predicted_(problem) {
  const int most = points_ + plan.scenario.sensing.labelling.clutter;
  detections_.reserve(most);
  costs_.resize(std::size_t(points_) * most);
}

// Clutter is uniform over the true detections' bounding box, grown by half its size on each side.
void Associator::detect(const TrialPack& pack, int trial, int frame, int camera) {
  detections_.clear();
  for (int point = 0; point < points_; ++point) {
    Detection detection{.point = point};
    for (int g = 0; g < axes_; ++g)
      detection.position[g] = pack.z[frame][(camera * points_ + point) * axes_ + g][trial];
    if (!std::isnan(detection.position[0])) detections_.push_back(detection);
  }
  if (detections_.empty()) return;
  Stream stream(pack.seed, pack.first_trial + trial, Purpose::clutter,
                std::uint64_t(frame) * limits::cameras + camera);
  const auto uniform = [&] { return boost::random::uniform_01<>()(stream); };
  const std::size_t real = detections_.size();
  detections_.resize(real + plan_.scenario.sensing.labelling.clutter);
  for (int g = 0; g < axes_; ++g) {
    const auto [low, high] = std::ranges::minmax(std::span(detections_).first(real), {},
                                                 [&](const Detection& d) { return d.position[g]; });
    for (Detection& clutter : std::span(detections_).subspan(real)) {
      clutter.position[g] =
          low.position[g] + (high.position[g] - low.position[g]) * (2 * uniform() - 0.5);
    }
  }
  // The Fisher-Yates shuffle. The order that std::shuffle gives depends on the library.
  for (std::size_t i = detections_.size(); i > 1; --i)
    std::swap(detections_[i - 1], detections_[std::size_t(uniform() * double(i))]);
}

void Associator::label(const TrialPack& pack, int trials, const Step& step,
                       const Belief<Lanes>& predicted, Lanes* labelled, FilterSums& sums) {
  if (step.frame < plan_.scenario.sensing.labelling.labelled_frames) return;
  predicted_.predict(
      predicted.mean.data(),
      [&](int i, int j) { return predicted.covariance[symmetric_index(i, j)]; }, step.now);
  for (int trial = 0; trial < trials; ++trial) {
    for (int camera = 0; camera < pack.z.columns() / (points_ * axes_); ++camera) {
      detect(pack, trial, step.frame, camera);
      const int found = static_cast<int>(detections_.size());
      for (int i = 0; i < points_ * found; ++i)
        costs_[i] = predicted_.distance((camera * points_ + i / found) * axes_,
                                        detections_[i % found].position.data(), trial);
      const std::span<const int> chosen =
          assignment_.solve(costs_.data(), points_, found, plan_.label_gate);
      for (int point = 0; point < points_; ++point) {
        const int first = (camera * points_ + point) * axes_;
        const bool detected = !std::isnan(pack.z[step.frame][first][trial]);
        const Detection* const given = chosen[point] < 0 ? nullptr : &detections_[chosen[point]];
        for (int g = 0; g < axes_; ++g)
          set_lane(labelled[first + g], trial, given != nullptr ? given->position[g] : NAN);
        sums.labels += detected ? 1 : 0;
        sums.missed_labels += detected && given == nullptr ? 1 : 0;
        sums.wrong_labels += given != nullptr && given->point != point ? 1 : 0;
      }
    }
  }
}

}  // namespace kalmark::detail
