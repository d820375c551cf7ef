#include "core/bounds/path_bound.hpp"

#include <algorithm>
#include <cmath>

namespace kalmark::detail {

PathBound::PathBound(const Problem& problem, bool constrained, bool smoothing,
                     double scale_information)
    : problem_(problem),
      model_(*problem.model),
      size_(model_.dimension()),
      constrained_(constrained),
      smoothing_(smoothing),
      scale_information_(scale_information),
      information_rows_(model_.observe.size * (problem.noise.factors ? 2 : 1)),
      space_(model_.space),
      transition_(model_.transition.linearised),
      observe_(model_.observe.linearised),
      report_(model_.report.linearised),
      noise_(model_.transition),
      frame_noise_(model_.observe, problem.noise),
      array_(size_, 2 * size_ + information_rows_),
      root_(size_, size_),
      later_information_(root_),
      filtered_(smoothing ? problem.schedule.size() : 0, root_),
      rows_(std::max(information_rows_, size_), size_),
      linearised_step_(model_.transition.linearised_size()),
      linearised_(std::max(model_.observe.linearised_size(), model_.report.linearised_size())),
      along_(size_),
      image_(size_) {
  if (const auto& reset = model_.space.reset) {
    reset_.emplace(reset->map.linearised);
    linearised_reset_.resize(reset->map.linearised_size());
  }
  if (const auto& factors = problem.noise.factors) {
    noise_factors_ = std::make_unique<Evaluator<Lanes>>(factors->linearised);
    linearised_.resize(std::max<std::size_t>(linearised_.size(), factors->linearised_size()));
  }
  used_.reserve(size_);
}

void PathBound::run(const Table<Lanes>& path, const Measurements& z, Table<Lanes>& variances) {
  start(path[0]);
  const auto step_to = [&](int k) {
    return with_inputs(problem_.schedule[k], path, model_.size());
  };
  for (int k = 0; k < z.rows(); ++k) {
    const Step step = step_to(k);
    if (k > 0) predict(path, step);
    whiten_measurements(path[k], step, z[k]);
    for (int c = 0; c < information_rows_; ++c) potter_update(root_, rows_[c]);
    report(path[k], step, root_, variances[k]);
    if (smoothing_) filtered_[k] = root_;
  }
  std::ranges::fill(later_information_.cells(), Lanes{});
  for (int k = z.rows() - 2; smoothing_ && k >= 0; --k) {
    backward_step(path, step_to(k + 1), z[k + 1]);
    for (int j = 0; j < size_; ++j) potter_update(filtered_[k], later_information_[j]);
    report(path[k], problem_.schedule[k], filtered_[k], variances[k]);
  }
}

void PathBound::start(const Lanes* state) {
  std::ranges::fill(root_.cells(), Lanes{});
  for (int j = 0; j < size_; ++j) {
    root_[j][j] = broadcast<Lanes>(1);
    problem_.prior.colour(root_[j]);
  }
  if (!constrained_ || !reset_ || !model_.space.reset) return;
  (*reset_)(state, state, problem_.schedule[0].now, linearised_reset_.data());
  map_rows(model_.space.reset->map, linearised_reset_.data(), all_lanes<Lanes>(), false, root_);
}

void PathBound::linearise_step(const Table<Lanes>& path, const Step& step) {
  const Lanes* const from = path[step.frame - 1];
  transition_(from, from, step.before, linearised_step_.data());
  if (!reset_ || !model_.space.resets(Reset::Moves::mean_and_covariance)) return;
  (*reset_)(linearised_step_.data(), linearised_step_.data(), step.now, linearised_reset_.data());
  const auto distance = [&](const std::vector<Lanes>& state) {
    space_.difference(state.data(), path[step.frame], image_.data());
    Lanes sum{};
    for (const Lanes& entry : image_) sum += entry * entry;
    return sum;
  };
  is_reset_ = distance(linearised_reset_) < distance(linearised_step_);
}

void PathBound::predict(const Table<Lanes>& path, const Step& step) {
  linearise_step(path, step);
  map_rows(model_.transition, linearised_step_.data(), all_lanes<Lanes>(), false, root_);
  if (any(is_reset_) && model_.space.reset)
    map_rows(model_.space.reset->map, linearised_reset_.data(), is_reset_, false, root_);
  if (step.interval->noise.empty() && step.interval->plant_noise_scale == 0) return;
  begin_array(root_);
  noise_.add_rows(step, linearised_step_.data(), [&] { return array_.add_row(); });
  finish_array(root_);
}

void PathBound::backward_step(const Table<Lanes>& path, const Step& step, const Lanes* z) {
  whiten_measurements(path[step.frame], step, z);
  begin_array(later_information_);
  for (int c = 0; c < information_rows_; ++c) std::copy_n(rows_[c], size_, array_.add_row());
  finish_array(later_information_);
  linearise_step(path, step);
  int count = 0;
  std::ranges::fill(rows_.cells(), Lanes{});
  noise_.add_rows(step, linearised_step_.data(), [&] { return rows_[count++]; });
  for (int j = 0; j < count; ++j) potter_update(later_information_, rows_[j]);
  if (any(is_reset_) && model_.space.reset)
    map_rows(model_.space.reset->map, linearised_reset_.data(), is_reset_, true,
             later_information_);
  map_rows(model_.transition, linearised_step_.data(), all_lanes<Lanes>(), true,
           later_information_);
}

void PathBound::whiten_measurements(const Lanes* state, const Step& step, const Lanes* z) {
  observe_(state, state, step.now, linearised_.data());
  std::fill_n(rows_[0], information_rows_ * size_, Lanes{});
  if (!problem_.noise.is_usual()) return whiten_by_frame_noise(state, step, z);
  for_each_entry(model_.observe, linearised_.data(),
                 [&](int row, int column, Lanes entry) { rows_[row][column] = entry; });
  for (const JacobianBlock& block : model_.observe.blocks) {
    for (int g = 0; g < block.size; ++g) {
      const double* const root = problem_.noise.root[block.rows[g]];
      const Mask<Lanes> seen = is_number(z[block.rows[g]]);
      for (const int column : block.columns) {
        Lanes entry = rows_[block.rows[g]][column];
        for (int h = 0; h < g; ++h) entry -= root[h] * rows_[block.rows[h]][column];
        rows_[block.rows[g]][column] = seen ? entry * (1 / root[g]) : Lanes{};
      }
    }
  }
}

void PathBound::whiten_by_frame_noise(const Lanes* state, const Step& step, const Lanes* z) {
  frame_noise_.evaluate(state, step.now);
  frame_noise_.factor(z);
  frame_noise_.decorrelate_jacobian(linearised_.data());
  for_each_entry(model_.observe, linearised_.data(), [&](int row, int column, Lanes entry) {
    rows_[row][column] =
        is_number(z[row]) ? entry / math::sqrt(frame_noise_.variance(row)) : Lanes{};
  });
  if (!noise_factors_) return;
  (*noise_factors_)(state, state, step.now, linearised_.data());
  for_each_entry(
      *problem_.noise.factors, linearised_.data(), [&](int row, int column, Lanes entry) {
        rows_[model_.observe.size + row][column] =
            is_number(z[row]) ? std::sqrt(scale_information_) * entry / linearised_[row] : Lanes{};
      });
}

// The root of (P^-1 + h h^T)^-1 is U - a (U^T a)^T / (s + sqrt(s)), with a = U h and s = 1 + a . a.
void PathBound::potter_update(Root& root, const Lanes* row) {
  used_.clear();
  for (int i = 0; i < size_; ++i) {
    if (any(row[i] != 0.0)) used_.push_back(i);
  }
  if (used_.empty()) return;
  Lanes innovation = broadcast<Lanes>(1);
  std::ranges::fill(image_, Lanes{});
  for (int j = 0; j < size_; ++j) {
    Lanes along{};
    for (const int i : used_) along += root[j][i] * row[i];
    for (int i = 0; i < size_; ++i) image_[i] += along * root[j][i];
    innovation += along * along;
    along_[j] = along;
  }
  const Lanes scale = 1 / (innovation + math::sqrt(innovation));
  for (int j = 0; j < size_; ++j) {
    const Lanes weight = along_[j] * scale;
    for (int i = 0; i < size_; ++i) root[j][i] -= weight * image_[i];
  }
}

// Each row r becomes J r, or J^T r.
void PathBound::map_rows(const Function& function, const Lanes* linearised, Mask<Lanes> lanes,
                         bool transposed, Root& root) {
  for (int j = 0; j < size_; ++j) {
    std::ranges::fill(image_, Lanes{});
    if (transposed) {
      add_transposed_product(function, linearised, root[j], image_.data());
    } else {
      add_product(function, linearised, root[j], image_.data());
    }
    copy_where(lanes, image_.data(), root[j], size_);
  }
}

void PathBound::begin_array(const Root& root) {
  array_.clear();
  for (int j = 0; j < size_; ++j) std::copy_n(root[j], size_, array_.add_row());
}

void PathBound::finish_array(Root& root) {
  array_.triangularise();
  for (int j = 0; j < size_; ++j) {
    std::fill_n(root[j], j, Lanes{});
    std::copy_n(array_.row(j) + j, size_ - j, root[j] + j);
  }
}

void PathBound::report(const Lanes* state, const Step& step, const Root& root, Lanes* variances) {
  report_(state, state, step.now, linearised_.data());
  for (const JacobianBlock& quantity : model_.report.blocks) {
    Lanes variance{};
    for (int j = 0; j < size_; ++j) {
      Lanes along{};
      const Lanes* entry = linearised_.data() + quantity.offset;
      for (const int i : quantity.columns) along += *entry++ * root[j][i];
      variance += along * along;
    }
    *variances++ = variance;
  }
}

}  // namespace kalmark::detail
