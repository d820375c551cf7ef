#pragma once

// Every threshold of the feature tracker that no scenario key sets. Unless a comment derives a
// value, it is empirical, and the comment says what it guards against. A "distance" is a squared
// Mahalanobis distance, and a "sigma" a standard deviation.

#include <array>

#include "core/estimators/tuning.hpp"

namespace kalmark::detail {

struct TrackerOptions {
  /// Fewer points do not fix a pose. A start needs so many, and outlier rejection leaves so many.
  int min_tracks = 3;
  /// A distance enters a cost as log(1 + distance). This cap keeps an infinite one comparable.
  double max_scored_distance = 1e12;

  /// tracker.cpp
  struct Gating {
    /// A real track's errors last, and some tracks are worse than others. So a track that is
    /// steadily off has its gate widened, by at most this factor.
    double max_track_widening = 5;
    /// The newest frame's weight in a track's widening, which so remembers some ten frames.
    double widening_gain = 0.1;
    /// A point that was placed by an outlier rejects all that follows. After so many outliers in a
    /// row it is placed anew.
    int max_consecutive_outliers = 3;
    /// The cost of leaving a track unassigned where `track.gate` turns gating off. Beside that
    /// gate, 1e100, the distances would be lost to rounding.
    double max_assignment_gate = 1e6;
  } gating;

  /// The prior of a point that joins the state, in body_model.cpp.
  struct NewPoint {
    /// In sigmas of the noise: so wide that the detection which places the point, and then updates
    /// it, is not counted twice.
    double position_sigma = 100;
    /// In radians. It caps that width where the noise is large against the focal length.
    double max_direction_sigma = 0.2;
    /// Relative. A point at infinity then lies two sigmas away.
    double inverse_depth_sigma = 0.5;
  } new_point;

  /// gauge.cpp
  struct GaugeFixing {
    /// Of the error along the gauge. Projecting out all of it would leave the covariance singular.
    double projected_fraction = 0.97;
    /// Relative. It is added to an inverse depth's variance when the depths are weighted to define
    /// the scale. No one of them may define it alone, or its variance would vanish.
    double inverse_depth_variance_floor = 0.01;
    /// No process noise renews the relative variance of the scale, so below this it is left alone.
    double min_scale_variance = 1e-7;
    /// Relative, and added to the covariance's diagonal. One that is singular, as a batch start's
    /// is, would otherwise turn indefinite by rounding.
    double diagonal_margin = 1e-9;
  } gauge;

  /// first_pose.cpp
  struct FirstPose {
    /// Gauss-Newton steps from each attitude. There is no test of convergence.
    int iterations = 25;
    /// The prior that damps a step: of the translation, relative to the scene's scale plus the
    /// centroid's offset, and of each entry of the quaternion.
    double translation_sigma = 0.2;
    double quaternion_sigma = 0.1;
    /// The trust region of a step: relative to the scene's scale, and in radians.
    double max_shift = 0.4;
    double max_turn = 0.5;
    /// Outlier rejection leaves so many points, and two thirds of all. Three fit several poses.
    std::size_t min_inliers = 4;
    /// Of a point behind the camera. The worst point before it costs log(1e12) = 28.
    double behind_camera_cost = 100;
    /// Three points have up to four exact poses.
    std::size_t max_poses = 4;
    /// In radians. Solutions that are closer count as one.
    double min_separation = 0.1;
    /// A solution that costs this much more than the best is no candidate.
    double max_excess_cost = 10;
  } first_pose;

  /// The candidates for a filter's first belief, in self_start.cpp.
  struct Prior {
    /// The first frames, over which the detections' median speed is taken.
    int speed_frames = 10;
    /// The velocities start at zero, with a sigma of this many times that speed.
    double speed_sigma = 2;
    /// In radians, of the first attitude and of a frame's turn. Both are a length over the
    /// points' radius, which is without bound for a small cluster.
    double max_angle_sigma = 0.3;
    /// A first pose's sigma, in units of what the noise can hide: so wide that the first frame is
    /// not counted twice.
    double pose_sigma = 10;
    /// A tilted scene's inverse depths differ from the flat one's by up to this fraction.
    double tilt = 0.4;
    /// Relative. It replaces a new point's, which is wider than the tilt itself.
    double tilted_inverse_depth_sigma = 0.2;
    /// The batch start has no guess of the motion or the depths. This is wider than the default.
    SearchSettings batch_search{.first_frames = 5,
                                .growth = 2,
                                .starts = 24,
                                .survivors = 4,
                                .challengers = 8,
                                .iterations = 10};
  } prior;

  /// The choice of a prior and of the process noise, in self_start.cpp. A noise's exponent is the
  /// decimal logarithm of the change of speed in a frame, in scene scales or radians per frame.
  struct Search {
    /// The search runs the filters some sixty times, each in a time that is linear in the frames
    /// and cubic in the tracks alive. So it takes only the first of each.
    int max_frames = 1000;
    int max_slots = 24;
    /// A batch start has seen its own frames. They are not scored if more than so many follow.
    int min_unseen_frames = 3;
    /// The grid, from its middle outward: an early good candidate cuts the later runs short.
    std::array<double, 8> exponents{-3, -4, -2, -5, -1, -6, 0, -7};
    /// The compass search that follows: its step in an exponent, and a limit on its time.
    double compass_step = 0.5;
    int max_compass_rounds = 8;
    /// A candidate wins below this ratio to the best cost, so that a near tie goes to the earlier.
    double winning_ratio = 1 - 1e-4;
    /// A run is given up once it trails the best at the same frame by this fraction of the best's
    /// final cost, plus this cost. The second matters where the recording is short.
    double max_relative_lag = 0.02;
    double max_absolute_lag = 100;
    /// The prediction hardly suffers from a lag in what the image shows least, such as a turn
    /// against a shift, but the pose does. So at the end both exponents are raised in steps, to at
    /// most ten times the densities, while the cost stays below this ratio to the best.
    double raise_step = 0.25;
    int max_raises = 2;
    double max_raised_ratio = 1.01;
  } search;

  /// tracking.cpp and adjustment/. The cost is a sum of distances, so 1 is one sigma's worth.
  struct BundleAdjustment {
    /// A minimum replaces an earlier one only if it costs this much less.
    double min_improvement = 1;
    /// An ANIS above this may mean a local minimum, so a start from the last frame is tried too.
    double doubtful_anis = 1.5;
    /// It stands for any greater distance and for NaN, so that medians and sums stay defined.
    double max_distance = 1e30;
    /// A point near infinity can have any relative change of depth. It counts as at most this.
    double max_growth = 2;
    /// The attitude's sigma is computed in so many evenly spaced frames. A break in the tracks
    /// loosens all later frames, so a few tell of all.
    int deviation_frames = 12;
    /// A frame with fewer detections says little of the rest, so it is not among those.
    int min_deviation_detections = 5;
  } adjustment;

  /// adjustment/levenberg_marquardt.cpp
  struct Solver {
    /// In each of the two phases. A descent that needs more is reported as not converged.
    int max_iterations = 100;
    /// A long step along a curved valley ends on its wall, and short ones lead back to the floor.
    /// So before rejecting a step, up to this many corrective steps are tried.
    int max_corrective_steps = 2;

    /// The usual start, and the usual divisor after a good step. The factor follows a rejected one.
    double initial_damping = 1e-3;
    double damping_decrease = 10;
    double damping_increase = 8;
    /// Only the damping fixes the gauge, so some must stay, also when the covariance is computed.
    double min_damping = 1e-10;
    double covariance_damping = 10 * min_damping;
    /// The damping's unit is this quantile of the information in one detection.
    double information_quantile = 0.75;
    /// The damping of a pose's own step, relative to that of its difference from a neighbour's.
    double absolute_damping = 1e-3;
    /// Relative, and added to the normal matrix's diagonal, to keep it definite under rounding.
    double diagonal_margin = 1e-13;

    /// A descent has converged when the cost changes by less than absolute + relative * cost.
    struct Tolerance {
      double absolute;
      double relative;
    };
    /// The first phase has only to come near.
    Tolerance coarse{0.1, 1e-5};
    /// A thousandth in the cost is a thirtieth of a sigma.
    Tolerance fine{1e-3, 1e-9};
    /// Under more damping than this, a small decrease may only mean that the step was short.
    double max_converged_damping = 1e-6;

    /// The rest save time on a start that will not beat an earlier one. If its first phase does not
    /// converge, it goes on only below this ratio to the rival's cost.
    double max_rival_ratio = 2;
    /// After so many iterations it is given up if, at its last rate, it would need more than
    /// `catch_up_iterations` to draw level; or than the second, from over twice the rival's cost.
    int min_iterations = 6;
    double catch_up_iterations = 200;
    double far_catch_up_iterations = 10;
  } solver;
};

inline constexpr TrackerOptions tracker_options{};

}  // namespace kalmark::detail
