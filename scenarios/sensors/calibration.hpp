#pragma once

// A camera's lens, from its keys and from the calibration files of OpenCV and ROS.

#include <filesystem>

#include "core/geometry/lens.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {

struct Calibration {
  Numbers focal_length{1};  ///< One for both axes, or one for each.
  Numbers principal_point{0, 0};
  Numbers distortion{};
  Texts warnings{};  ///< About the distortion.

  /// YAML, JSON or XML. `name` stands for the text in the InputError of a bad one.
  static Calibration parse(const std::string& text, const std::string& name);
};

/// Keys take precedence over a file. The resolved scenario gets the numbers, so it needs no file.
Lens read_lens(Section& camera, const std::filesystem::path& folder, Texts& warnings);

}  // namespace kalmark::detail
