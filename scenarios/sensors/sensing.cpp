#include "scenarios/sensors/sensing.hpp"

#include <algorithm>
#include <cmath>

#include "core/math/linear_algebra.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_occlusions = 10'000;
constexpr int most_clutter = 1000;

Matrix read_correlation(Section& noise, int axes) {
  Matrix correlation = diagonal_matrix(Numbers(axes, 1));
  const auto rows = noise.rows("correlation", std::vector<Numbers>(), axes,
                               "between a point's axes, as a matrix; [] for none");
  if (rows.empty()) return correlation;
  bool valid = std::ssize(rows) == axes;
  for (int i = 0; valid && i < axes; ++i) {
    std::ranges::copy(rows[i], correlation[i]);
    valid = rows[i][i] == 1;
    for (int j = 0; j < i; ++j) valid = valid && rows[i][j] == rows[j][i];
  }
  if (!valid || !is_positive_semidefinite(correlation)) {
    noise.fail("correlation",
               "is no correlation matrix. Make it square, symmetric and positive semi-definite, "
               "with ones on its diagonal.");
  }
  return correlation;
}

NoiseLaw read_law(Section& noise, NoiseKind kind) {
  NoiseLaw law;
  if (kind == NoiseKind::student || noise.has("dof")) {
    const double dof = noise.number("dof", 4, Sign::positive,
                                    "of Student's law, whose standard deviation is sigma");
    if (dof <= 2)
      noise.fail("dof",
                 "must be over 2, or the noise has no standard deviation. Try 2.5, or use "
                 "'outlier_probability'.");
    if (kind == NoiseKind::student) law.dof = dof;
  }
  if (!noise.has("outlier_probability") && !noise.has("outlier_scale")) return law;
  law.outlier_probability =
      noise.number("outlier_probability", 0, Sign::probability, "of each measurement");
  law.outlier_scale = noise.number("outlier_scale", 10, Sign::positive, "on an outlier's noise");
  if (kind == NoiseKind::quantisation && law.outlier_probability > 0)
    noise.fail("outlier_probability",
               "cannot apply to quantisation. Remove it, or choose another kind.");
  return law;
}

void read_noise(Section& root, const SystemModel& model, const MeasurementNoise* given,
                Sensing& sensing) {
  Section& noise = root.section("noise", "Of the measurements");
  const Texts kinds{"gaussian", "uniform", "quantisation", "none", "student"};
  sensing.kind =
      NoiseKind(std::ranges::find(kinds, noise.choice("kind", kinds, "one of")) - kinds.begin());
  sensing.law = read_law(noise, sensing.kind);
  if (given != nullptr) {
    sensing.noise = *given;
    if (sensing.kind == NoiseKind::quantisation && !sensing.noise.is_usual())
      noise.fail("kind",
                 "is quantisation, which needs one grid for each measurement. Give each a constant "
                 "'sigma' and no correlation, or choose another kind.");
    if (sensing.kind == NoiseKind::quantisation &&
        std::ranges::any_of(model.channels, &Channel::is_rotation))
      noise.fail("kind",
                 "is quantisation, and a measured rotation has no grid. Choose another kind.");
    return;
  }
  const std::vector<JacobianBlock>& points = model.observe.blocks;
  const int axes = points[0].size;
  const Matrix covariance = read_point_noise(noise, axes, Sign::non_negative);
  if (sensing.kind == NoiseKind::quantisation &&
      std::ranges::count(read_correlation(noise, axes).cells(), 0) < axes * (axes - 1)) {
    noise.fail("correlation", "cannot apply to quantisation. Remove it, or choose another kind.");
  }
  sensing.noise = make_measurement_noise(std::vector(points.size(), covariance));
}

void read_occlusion(Section& occlusion, const std::vector<Channel>& channels, Matrix& visibility) {
  const int point =
      occlusion.count("point", Section::required, 1, channels.back().point + 1, "from 1") - 1;
  const int camera =
      occlusion.count("camera", 0, 0, channels.back().camera + 1, "from 1; 0 for all") - 1;
  const std::vector<int> frames =
      occlusion.counts("frames", {}, 0, limits::frames, "the first and the last");
  if (frames.size() != 2 || frames[0] > frames[1])
    occlusion.fail("frames", "needs the first and the last hidden frame, like [10, 19].");
  for (int k = frames[0]; k <= frames[1] && k < visibility.rows(); ++k) {
    for (int c = 0; c < visibility.columns(); ++c) {
      if (channels[c].point == point && (camera < 0 || channels[c].camera == camera))
        visibility[k][c] = 0;
    }
  }
}

Labelling read_labelling(Section& sensor) {
  Labelling labelling;
  const bool shuffled = sensor.boolean("shuffle", false, "detections come without labels");
  labelling.clutter = sensor.count("clutter", 0, 0, most_clutter,
                                   "false detections per camera and frame; implies shuffle");
  labelling.enabled = shuffled || labelling.clutter > 0;
  labelling.gate = sensor.number("gate", labelling.gate, Sign::probability,
                                 "with shuffle: the chance that a true detection passes");
  if (labelling.gate == 0 || labelling.gate == 1)
    sensor.fail("gate", "must lie strictly between 0 and 1, like 0.999.");
  labelling.labelled_frames = sensor.count("labelled_frames", 1, 1, limits::frames,
                                           "with shuffle: first frames that keep their labels");
  return labelling;
}

}  // namespace

Matrix read_point_noise(Section& noise, int axes, Sign sign) {
  const Numbers sigmas =
      noise.each("sigma", Section::required, axes, sign,
                 "the standard deviation, for all axes or for each; a grid is sqrt(12) times this");
  Matrix covariance = read_correlation(noise, axes);
  for (int g = 0; g < axes; ++g) {
    for (int h = 0; h < axes; ++h) covariance[g][h] = covariance[g][h] * sigmas[g] * sigmas[h];
  }
  return covariance;
}

Sensing read_sensing(Section& root, const Scenario& scenario, const SystemModel& model,
                     const MeasurementNoise* given) {
  Sensing sensing;
  read_noise(root, model, given, sensing);
  Section& sensor = root.section("sensor");
  const double chance =
      sensor.number("detection_probability", 1, Sign::probability, "of each point in each frame");
  Matrix& visibility = sensing.visibility = Matrix(scenario.frames(), model.observe.size, chance);
  for (std::size_t i = 0; i < scenario.ideal_measurements.cells().size(); ++i) {
    if (std::isnan(scenario.ideal_measurements.cells()[i])) visibility.cells()[i] = 0;
  }
  for (const int k :
       sensor.counts("dropped_frames", {}, 0, limits::frames, "in which nothing is seen")) {
    if (k < visibility.rows()) std::ranges::fill(visibility.row(k), 0);
  }
  if (scenario.channels[0].point >= 0) {
    for (Section* occlusion : sensor.sections("occlusion", most_occlusions))
      read_occlusion(*occlusion, scenario.channels, visibility);
    sensing.labelling = read_labelling(sensor);
  }
  return sensing;
}

}  // namespace kalmark::detail
