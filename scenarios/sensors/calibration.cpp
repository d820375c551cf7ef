#include "scenarios/sensors/calibration.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kalmark/error.hpp"
#include "scenarios/file_key.hpp"
#include "scenarios/sensors/calibration_file.hpp"
#include "support/tables/numeral.hpp"
#include "support/tables/table_layout.hpp"
#include "support/tables/text_file.hpp"

namespace kalmark::detail {
namespace {

class CalibrationReader {
 public:
  CalibrationReader(const std::string& text, const std::string& name)
      : name_(name), entries_(parse_calibration_file(text, name)) {}

  Calibration read() const {
    const CalibrationEntry* const matrix =
        find({"cameramatrix", "k", "mtx", "intrinsicmatrix", "m1", "m2", "k1", "k2"}, true);
    if (matrix == nullptr) {
      throw InputError(name_ +
                       " has no camera_matrix. Give a calibration file of OpenCV or ROS, or use "
                       "the keys focal_length, principal_point and distortion.");
    }
    const Numbers k = numbers_of(*matrix);
    if (k.size() != 9 || !(k[0] > 0 && k[4] > 0) || k[3] != 0 || k[6] != 0 || k[7] != 0 ||
        k[8] != 1)
      fail(*matrix, "is not a calibrated camera's matrix. Use [fx, 0, cx, 0, fy, cy, 0, 0, 1].");
    if (k[1] != 0) fail(*matrix, "has skew, which the camera has not. Calibrate without it.");
    check_model();
    Calibration calibration{{k[0], k[4]}, {k[2], k[5]}};
    read_distortion(calibration);
    // ROS's matrix is of the whole sensor. Its images are a region of that, and then binned.
    for (const int axis : {0, 1}) {
      const std::string name(1, "xy"[axis]);
      const double binning = std::max(number_or_zero("binning" + name), 1.0);
      calibration.focal_length[axis] /= binning;
      double& centre = calibration.principal_point[axis];
      centre = (centre - number_or_zero(name + "offset")) / binning;
    }
    return calibration;
  }

 private:
  [[noreturn]] void fail(const CalibrationEntry& entry, const std::string& problem) const {
    throw InputError(located(entry, problem));
  }

  /// In lower case, without separators.
  static std::string plain(const std::string& key) {
    std::string letters;
    for (const unsigned char c : key) {
      if (std::isalnum(c) != 0) letters += static_cast<char>(std::tolower(c));
    }
    return letters;
  }

  /// The one entry that has any of these keys, and is a list or a single word.
  const CalibrationEntry* find(const Texts& keys, bool list) const {
    const CalibrationEntry* found = nullptr;
    for (const CalibrationEntry& entry : entries_) {
      if (std::ranges::count(keys, plain(entry.key)) == 0 || (entry.words.size() > 1) != list)
        continue;
      if (found != nullptr && found->words != entry.words)
        fail(entry, "belongs to a second camera. Give each [[sensor.camera]] a file of its own.");
      found = &entry;
    }
    return found;
  }

  Numbers numbers_of(const CalibrationEntry& entry) const {
    Numbers values;
    for (const std::string& word : entry.words) {
      const std::optional<Numeral> numeral = Numeral::parse(word);
      const std::optional<double> value = numeral ? numeral->value() : std::nullopt;
      if (!value) fail(entry, fmt::format("has '{:.40}', which is no number. Correct it.", word));
      values.push_back(*value);
    }
    return values;
  }

  double number_or_zero(const std::string& key) const {
    const CalibrationEntry* const entry = find({key}, false);
    return entry == nullptr || entry->words.empty() ? 0 : numbers_of(*entry)[0];
  }

  std::string located(const CalibrationEntry& entry, const std::string& text) const {
    return fmt::format("{}:{}: '{}' {}", name_, entry.line, entry.key, text);
  }

  void check_model() const {
    if (number_or_zero("xi") != 0)
      fail(*find({"xi"}, false),
           "belongs to an omnidirectional lens, which is not of OpenCV's usual kind. Undistort the "
           "tracks, and give the pinhole camera that they then have.");
    const Texts usual{"",      "0", "false", "none", "pinhole", "plumbbob", "rationalpolynomial",
                      "radtan"};
    for (const char* key : {"distortionmodel", "fisheyemodel", "cameramodel"}) {
      const CalibrationEntry* const model = find({key}, false);
      if (model == nullptr || model->words.empty() ||
          std::ranges::count(usual, plain(model->words[0])) > 0)
        continue;
      fail(*model, fmt::format("is '{:.40}', a lens that is not of OpenCV's usual kind. Calibrate "
                               "as plumb_bob or rational_polynomial, or undistort the tracks.",
                               model->words[0]));
    }
  }

  void read_distortion(Calibration& calibration) const {
    const CalibrationEntry* const entry =
        find({"distortioncoefficients", "distortioncoeffs", "distortion", "distcoefficients",
              "distcoeffs", "distcoeff", "distcoefs", "dist", "d", "d1", "d2"},
             true);
    if (entry == nullptr) {
      for (const CalibrationEntry& other : entries_) {
        const std::string key = plain(other.key);
        if (other.words.size() > 1 ? key.find("dist") != std::string::npos : key == "k1")
          fail(other, "is not read. Give the list k1, k2, p1, p2, k3 as distortion_coefficients.");
        if (std::ranges::count(std::array<std::size_t, 5>{4, 5, 8, 12, 14}, other.words.size()) >
                0 &&
            key != "data" && !is_among(key, "p p1 p2 *projectionmatrix *quaternion roi"))
          calibration.warnings.push_back(
              located(other,
                      "is not read, so the lens has no distortion. If those are its coefficients, "
                      "name them distortion_coefficients."));
      }
      return;
    }
    Numbers values = numbers_of(*entry);
    while (values.size() > Lens::coefficients && values.back() == 0) values.pop_back();
    if (values.size() > Lens::coefficients)
      fail(*entry,
           "has thin-prism or tilt terms. Calibrate without them, or undistort the tracks.");
    if (values.size() != 4 && values.size() != 5 && values.size() != 8)
      fail(*entry, fmt::format("has {} numbers. Use 4, 5 or 8.", values.size()));
    if (values.size() == 4 && values != Numbers(4) &&
        find({"distortionmodel", "fisheyemodel", "cameramodel"}, false) == nullptr)
      calibration.warnings.push_back(located(
          *entry,
          "has four numbers, which are read as k1, k2, p1 and p2. If they are a fisheye's, that is "
          "wrong: undistort the tracks. If not, add distortion_model: plumb_bob to the file."));
    calibration.distortion = values;
  }

  std::string name_;
  std::vector<CalibrationEntry> entries_;
};

Calibration calibration_in(Section& camera, const std::filesystem::path& folder) {
  const Value* const file = camera.peek("calibration");
  if (file == nullptr) return {};
  if (file->kind != Value::Kind::text)
    camera.fail("calibration", "is not a file's name. Put the name in quotes.");
  const std::filesystem::path path = path_in(*file, folder);
  constexpr std::int64_t most_bytes = 16 << 20;
  return Calibration::parse(read_text_file(path, most_bytes), path.string());
}

}  // namespace

Calibration Calibration::parse(const std::string& text, const std::string& name) {
  return CalibrationReader(text, name).read();
}

Lens read_lens(Section& camera, const std::filesystem::path& folder, Texts& warnings) {
  const Calibration file = calibration_in(camera, folder);
  if (!camera.has("distortion")) std::ranges::copy(file.warnings, std::back_inserter(warnings));
  const Numbers focal =
      camera.each("focal_length", file.focal_length, 2, Sign::positive, "in measurement units");
  const Numbers centre =
      camera.numbers("principal_point", file.principal_point, 2, "in measurement units");
  Lens lens{focal[0], focal[1], centre[0], centre[1]};
  if (!camera.has("distortion") && file.distortion.empty()) return lens;
  Numbers distortion =
      camera.numbers("distortion", file.distortion, -1, "OpenCV's k1, k2, p1, p2, k3");
  if (std::ranges::count(std::array{0, 4, 5, 8}, std::ssize(distortion)) == 0) {
    camera.fail("distortion",
                fmt::format("has {} numbers. Use [k1, k2, p1, p2], with k3 or k3 to k6 after them "
                            "if the lens has those.",
                            distortion.size()));
  }
  while (!distortion.empty() && distortion.back() == 0) distortion.pop_back();
  lens.distortion.assign(distortion.begin(), distortion.end());
  return lens;
}

}  // namespace kalmark::detail
