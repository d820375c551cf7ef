#pragma once

// The syntax of calibration files: YAML, JSON and XML, as OpenCV and ROS write them.

#include <string>
#include <vector>

namespace kalmark::detail {

/// A key at any depth, with its value's words in order. A matrix's are those of its `data`.
struct CalibrationEntry {
  std::string key;
  std::vector<std::string> words;
  int line = 0;
};

/// Of a stream of ROS messages it reads the first. Throws InputError.
std::vector<CalibrationEntry> parse_calibration_file(std::string text, const std::string& name);

}  // namespace kalmark::detail
