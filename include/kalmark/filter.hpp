#pragma once

// One filter, stepped frame by frame inside your own program.
//
//   kalmark::Filter filter(model, "ukf", 0.05);
//   filter.update(first_measurement);
//   for (const auto& measurement : later_measurements) {
//     filter.predict();
//     filter.update(measurement);
//     use(filter.estimate().mean);
//   }

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kalmark/custom_filter.hpp"
#include "kalmark/model.hpp"

namespace kalmark {

/// Bad arguments throw InputError.
class Filter {
 public:
  /// Begins at the model's prior, at t = 0. `kind` is "ekf", "iekf", "ukf", "ckf", "sr-ekf",
  /// "sr-ukf" or "pf", or the NAME of a table that `settings` makes with "filter.NAME.KEY=VALUE",
  /// as an IMM needs. `dt` is the usual step. `settings` are such as "ukf.alpha=0.1" or
  /// "substeps=4".
  Filter(const Model& model, const std::string& kind, double dt,
         const std::vector<std::string>& settings = {});
  ~Filter();
  Filter(Filter&& other) noexcept;
  Filter& operator=(Filter&& other) noexcept;

  /// For a model with inputs. They hold from the present frame on, for its update and for the step
  /// from it. NaN leaves one as it was, and they begin as zeros.
  void set_inputs(std::span<const double> inputs);
  /// Moves to the next frame. Steps of the same length as the last allocate nothing, unless a
  /// continuous plant is linear and varies with time, so that each has a matrix of its own.
  void predict();
  void predict(double dt);
  /// A measurement that was not seen is NaN. Returns false once the filter has broken down.
  bool update(std::span<const double> measurement);
  /// Begins again from this belief, at the present time.
  void restart(const Estimate& estimate);

  /// A rotation follows the states, with four numbers in the mean and three errors in the
  /// covariance.
  Estimate estimate() const;
  /// The last update's normalised innovation squared.
  double nis() const;
  /// Of an IMM, in the order of its modes. Empty for any other filter.
  std::vector<double> mode_probabilities() const;

  /// The whole running state, as bytes. A filter that was made with the same arguments and loads
  /// them goes on as this one would, bit for bit. After a failed `load` it needs a `restart`.
  std::string save() const;
  void load(std::string_view bytes);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace kalmark
