#pragma once

// Streaming moments: the pairwise update of Chan, Golub and LeVeque, which Pébay extends to the
// third and fourth. For samples A and B, with d = mean_B - mean_A and n = n_A + n_B,
//
//   mean = mean_A + d n_B / n,   m2 = m2_A + m2_B + d^2 n_A n_B / n.
//
// Where B is one value, this is Welford's algorithm.

namespace kalmark::detail {

/// The count, mean and central sums of a sample: `m2` is the sum of (x - mean)^2, and so on.
struct Moments {
  double count = 0;
  double mean = 0;
  double m2 = 0;
  double m3 = 0;
  double m4 = 0;

  /// Pools two samples. Unlike sums of powers, this does not cancel when the mean is large.
  void merge(const Moments& other) {
    if (other.count == 0) return;
    if (count == 0) {
      *this = other;
      return;
    }
    const double total = count + other.count;
    const double a = count / total;
    const double b = other.count / total;
    const double d = other.mean - mean;
    const double between = d * d * count * b;
    m4 += other.m4 + between * d * d * (a * a - a * b + b * b) +
          6 * d * d * (a * a * other.m2 + b * b * m2) + 4 * d * (a * other.m3 - b * m3);
    m3 += other.m3 + between * d * (a - b) + 3 * d * (a * other.m2 - b * m2);
    m2 += other.m2 + between;
    mean += d * b;
    count = total;
  }

  void add(double value) { merge({.count = 1, .mean = value}); }
};

}  // namespace kalmark::detail
