#pragma once

// A filter's results on a log, thinned for plots. The log is cut into equal runs of frames, and
// each keeps its most extreme value, so that no spike is lost.

#include "recordings/logs/log_filter.hpp"

namespace kalmark::detail {

struct Sketch {
  /// A position in the plane, with its covariance if it is an estimate.
  struct Place {
    double x = 0;
    double y = 0;
    double xx = 0;
    double xy = 0;
    double yy = 0;
  };

  Numbers times;
  Matrix values;
  Matrix deviations;
  Matrix errors;
  Matrix innovations;  ///< Over their claimed deviations.
  Numbers nis;         ///< These two are sums over the run.
  Numbers dof;
  Matrix diagnostics;
  std::vector<int> rotations;  ///< The first of each one's three states.
  Matrix attitudes;            ///< Roll, pitch and yaw of each, in degrees.
  std::vector<int> position;   ///< Its two states in the plane; empty if there is none.
  std::vector<Place> path;
  std::vector<Place> true_path;
  std::vector<Place> fixes;  ///< Of measurements that are those two states themselves.
};

class Sketcher {
 public:
  /// It refers to `sketch`, and fills it.
  Sketcher(const LogStudy& study, const FilterSetup& filter, Sketch& sketch);

  void add_estimate(const LogEstimate& estimate);
  void add_errors(const LogEstimate& estimate);
  void add_innovations(int frame, const engine::Innovations& innovations);
  void add_diagnostics(int frame, const Numbers& values);

 private:
  void add_fixes(const LogStudy& study, const SystemModel& model);

  Sketch& sketch_;
  int stride_;
  int dimension_;
  int last_path_run_ = -1;
  int last_true_run_ = -1;
};

}  // namespace kalmark::detail
