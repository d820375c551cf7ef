#include "recordings/adjustment/skyline.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "support/memory.hpp"

namespace kalmark::detail {

// Eigen's LLT would also compile its kernels for large matrices, which takes seconds.
Eigen::Matrix3d cholesky_factor(const Eigen::Matrix3d& a) {
  Eigen::Matrix3d l = Eigen::Matrix3d::Zero();
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) {
      double known = 0;
      for (int k = 0; k < j; ++k) known += l(i, k) * l(j, k);
      l(i, j) = j < i ? (a(i, j) - known) / l(j, j) : std::sqrt(a(i, j) - known);
    }
  }
  return l;
}

Skyline::Skyline(std::vector<int> first_columns) : first_columns_(std::move(first_columns)) {
  std::ptrdiff_t count = 0;
  for (int row = 0; row < size(); ++row) {
    row_offsets_.push_back(count - first_columns_[row]);
    count += row - first_columns_[row] + 1;
  }
  require_memory(double(count) * sizeof(Eigen::Matrix3d),
                 "Split the tracks, or leave out ml and set 'track.check' to false.");
  blocks_.resize(count);
}

void Skyline::clear() { std::ranges::fill(blocks_, Eigen::Matrix3d::Zero().eval()); }

bool Skyline::factor() {
  Skyline& l = *this;
  for (int i = 0; i < size(); ++i) {
    for (int j = first_columns_[i]; j <= i; ++j) {
      const int first = std::max(first_columns_[i], first_columns_[j]);
      const Eigen::Matrix3d* const left = &l(i, first);
      const Eigen::Matrix3d* const right = &l(j, first);
      Eigen::Matrix3d rest = l(i, j);
      for (int k = 0; k < j - first; ++k) rest.noalias() -= left[k] * right[k].transpose();
      if (j < i) {
        l(i, j).noalias() = rest * l(j, j).transpose();
        continue;
      }
      const Eigen::Matrix3d root = cholesky_factor(rest);
      if (!(root(2, 2) > 0)) return false;
      l(i, i) = root.inverse();
    }
  }
  return true;
}

void Skyline::solve_lower(Eigen::VectorXd& x) const {
  for (Eigen::Index i = 0; i < size(); ++i) {
    Eigen::Vector3d rest = x.segment<3>(3 * i);
    for (Eigen::Index j = first_columns_[i]; j < i; ++j)
      rest -= blocks_[row_offsets_[i] + j] * x.segment<3>(3 * j);
    x.segment<3>(3 * i) = blocks_[row_offsets_[i] + i] * rest;
  }
}

void Skyline::solve_upper(Eigen::VectorXd& x) const {
  for (Eigen::Index i = size() - 1; i >= 0; --i) {
    const Eigen::Vector3d solved = blocks_[row_offsets_[i] + i].transpose() * x.segment<3>(3 * i);
    x.segment<3>(3 * i) = solved;
    for (Eigen::Index j = first_columns_[i]; j < i; ++j)
      x.segment<3>(3 * j) -= blocks_[row_offsets_[i] + j].transpose() * solved;
  }
}

}  // namespace kalmark::detail
