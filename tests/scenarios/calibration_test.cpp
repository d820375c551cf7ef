#include "scenarios/sensors/calibration.hpp"

#include "tests/fixtures.hpp"

namespace kalmark::detail {
namespace {

const std::string ros_calibration = R"(image_width: 640
camera_name: left
camera_matrix:
  rows: 3
  cols: 3
  data: [800.5, 0, 320, 0, 790, 240, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.25, 0.125, 0.001, -0.002, 0]
projection_matrix:
  rows: 3
  cols: 4
  data: [700, 0, 310, 0, 0, 700, 230, 0, 0, 0, 1, 0]
)";

TEST(Calibration, ReadsWhatOpenCvAndRosWrite) {
  const std::string message =
      "K: [800.5, 0.0, 320.0, 0.0, 790.0, 240.0, 0.0, 0.0, 1.0]\nD: [-0.25, 0.125, 0.001, -0.002, "
      "0.0]\n---\n";
  for (
      const std::string& text : Strings{
          ros_calibration, message + message, R"(%YAML:1.0
calibration_time: "Mon 1 Jan"
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 8.005e+02, 0., 320., 0., 790.,
       240., 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 5
   cols: 1
   dt: d
   data: [ -2.5e-01, 1.25e-01, 1.0e-03, -2.0e-03, 0. ]
)",
          R"(<?xml version="1.0"?>
<opencv_storage><cameraMatrix type_id="opencv-matrix"><rows>3</rows><data>
  800.5 0. 320. 0. 790. 240.
  0. 0. 1.</data></cameraMatrix>
<distCoeffs type_id="opencv-matrix"><data>-0.25 0.125 1e-3 -2e-3 0.</data></distCoeffs></opencv_storage>)",
          R"({"mtx": [[800.5, 0, 320], [0, 790, 240], [0, 0, 1]], "dist": [[-0.25, 0.125, 0.001, -0.002, 0]]})"}) {
    const Calibration read = Calibration::parse(text, "f");
    EXPECT_EQ(read.focal_length, (Numbers{800.5, 790})) << text;
    EXPECT_EQ(read.principal_point, (Numbers{320, 240})) << text;
    EXPECT_EQ(read.distortion, (Numbers{-0.25, 0.125, 0.001, -0.002, 0})) << text;
  }
}

TEST(Calibration, ReadsAppendedAndBinaryCoefficients) {
  const std::string matrix = "K: [800, 0, 320, 0, 790, 240, 0, 0, 1]\n";
  for (const std::string& text : Strings{
           matrix + "...\n---\nD: [0.5, -2, 0, 0, 1]\n",
           matrix + "D:\n  dt: f\n  data: !!binary |\n    "
                    "MWYgICAgICAgICAgICAgICAgICAgICAgAAAAPwAAAMAAAAAAAAAAAAAAgD8=\n",
           "{\n// Left\n\"K\": [800, 0, 320, 0, 790, 240, 0, 0, 1], \"D\": [0.5, -2, 0, 0, 1]}"})
    EXPECT_EQ(Calibration::parse(text, "f").distortion, (Numbers{0.5, -2, 0, 0, 1})) << text;
}

TEST(Calibration, IsOfTheBinnedRegion) {
  const Calibration read = Calibration::parse(
      ros_calibration + "binning_x: 2\nbinning_y: 0\nroi:\n  x_offset: 100\n  y_offset: 40\n", "f");
  EXPECT_EQ(read.focal_length, (Numbers{400.25, 790}));
  EXPECT_EQ(read.principal_point, (Numbers{110, 200}));
}

TEST(Calibration, WarnsOfCoefficientsThatItMayMisread) {
  const std::string matrix = "K: [800, 0, 320, 0, 790, 240, 0, 0, 1]\n";
  EXPECT_THAT(Calibration::parse(matrix + "D: [0.1, 0.01, 0, 0]", "f").warnings,
              testing::ElementsAre(HasSubstr("fisheye")));
  EXPECT_THAT(Calibration::parse(matrix + "kc: [0.1, 0.01, 0, 0, 0]", "f").warnings,
              testing::ElementsAre(HasSubstr("f:2: 'kc' is not read")));
  EXPECT_THAT(Calibration::parse(ros_calibration, "f").warnings, testing::IsEmpty());
}

TEST(Calibration, RefusesWhatItWouldMisread) {
  const std::string matrix = "K: [800, 0, 320, 0, 790, 240, 0, 0, 1]\n";
  for (const auto& [text, message] : std::map<std::string, std::string>{
           {matrix + "distortion_model: equidistant", "f:2: 'distortion_model' is 'equidistant'"},
           {matrix + "xi: 1.2", "omnidirectional"},
           {matrix + "fisheye_model: 1", "f:2: 'fisheye_model'"},
           {matrix + "D: [1, 2, 3]", "f:2: 'D' has 3 numbers"},
           {matrix + "D: [1, 2, 3, .Nan]", "no number"},
           {matrix + "D: [1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0]", "thin-prism"},
           {matrix + "lens_dist: [1, 2, 3, 4]", "'lens_dist' is not read"},
           {matrix + "M2: [700, 0, 320, 0, 790, 240, 0, 0, 1]", "second camera"},
           {"K: [800, 2, 320, 0, 790, 240, 0, 0, 1]", "skew"},
           {"K: [800, 0, 0, 0, 790, 0, 320, 240, 1]", "Use [fx, 0, cx"},
           {"K: &a [*a, *a]", "no camera_matrix"},
           {"a: 1\nK: [800", "f:2: this is not YAML"},
           {"<a>\n<b></a>", "this is not XML"},
           {"", "no camera_matrix"}}) {
    const std::string& bad = text;
    EXPECT_THAT(refusal([&] { Calibration::parse(bad, "f"); }), HasSubstr(message));
  }
}

TEST(Calibration, GivesASimulationItsLensAndIsNotNeededAgain) {
  const TemporaryFolder scratch;
  const std::string file = scratch.write("left.yaml", ros_calibration).string();
  const Scenario ideal = load("broida-case3", {"sensor.camera=[{}]"});
  const Scenario real = load(
      "broida-case3", {"sensor.camera=[{calibration = '" + file + "', principal_point = [1, 2]}]"});
  const double x = ideal.ideal_measurements[3][0];
  const double y = ideal.ideal_measurements[3][1];
  const double r2 = x * x + y * y;
  EXPECT_NEAR(
      real.ideal_measurements[3][1],
      2 + 790 * (y * (1 - 0.25 * r2 + 0.125 * r2 * r2) + 0.001 * (r2 + 2 * y * y) - 0.004 * x * y),
      1e-9);
  EXPECT_THAT(real.toml, Not(HasSubstr("left.yaml")));
  EXPECT_EQ(load_text(real.toml).ideal_measurements[3][1], real.ideal_measurements[3][1]);
  EXPECT_THAT(refusal([] { load("broida-case3", {"sensor.camera=[{distortion = [0.1, 0.2]}]"}); }),
              HasSubstr("distortion' has 2 numbers"));
}

}  // namespace
}  // namespace kalmark::detail
