#include "scenarios/sensors/calibration_file.hpp"

#include <fmt/format.h>
#include <tinyxml2.h>
#include <yaml-cpp/yaml.h>

#include <iterator>
#include <sstream>

#include "kalmark/error.hpp"

namespace kalmark::detail {
namespace {

using CalibrationEntries = std::vector<CalibrationEntry>;

// An alias can make a YAML node its own member, so the search has limits.
constexpr int deepest_yaml = 4;
constexpr std::size_t most_yaml_words = 100;
constexpr std::size_t most_yaml_entries = 10'000;

void add_words(const YAML::Node& node, int depth, std::vector<std::string>& words) {
  if (node.IsScalar()) words.push_back(node.Scalar());
  if (depth == 0 || words.size() > most_yaml_words) return;
  if (node.IsMap() && node["data"]) add_words(node["data"], depth - 1, words);
  for (std::size_t i = 0; node.IsSequence() && i < node.size(); ++i)
    add_words(node[i], depth - 1, words);
}

void add_entries(const YAML::Node& node, int depth, CalibrationEntries& entries) {
  if (!node.IsMap() || depth == 0 || entries.size() > most_yaml_entries) return;
  for (const auto& member : node) {
    entries.push_back({member.first.Scalar(), {}, member.first.Mark().line + 1});
    add_words(member.second, deepest_yaml, entries.back().words);
    add_entries(member.second, depth - 1, entries);
  }
}

void add_entries(const tinyxml2::XMLNode& node, CalibrationEntries& entries) {
  for (const auto* member = node.FirstChildElement(); member != nullptr;
       member = member->NextSiblingElement()) {
    const auto* const data = member->FirstChildElement("data");
    const char* const text = (data != nullptr ? data : member)->GetText();
    std::istringstream words(text != nullptr ? text : "");
    entries.push_back(
        {member->Name(), {std::istream_iterator<std::string>(words), {}}, member->GetLineNum()});
    add_entries(*member, entries);
  }
}

}  // namespace

CalibrationEntries parse_calibration_file(std::string text, const std::string& name) {
  const auto fail = [&](int line, const char* syntax, const std::string& problem) {
    throw InputError(fmt::format(
        "{}:{}: this is not {} ({}). Give a calibration file as OpenCV or ROS wrote it.", name,
        line, syntax, problem));
  };
  CalibrationEntries entries;
  if (const auto first = text.find_first_not_of(" \t\n");
      first != std::string::npos && text[first] == '<') {
    tinyxml2::XMLDocument document;
    if (document.Parse(text.data(), text.size()) != tinyxml2::XML_SUCCESS)
      fail(document.ErrorLineNum(), "XML", document.ErrorName());
    add_entries(document, entries);
    return entries;
  }
  // OpenCV's first line is not YAML, and so becomes a comment.
  if (text.starts_with("%YAML")) text[0] = '#';
  try {
    add_entries(YAML::Load(text), deepest_yaml, entries);
  } catch (const YAML::Exception& error) {
    fail(error.mark.line + 1, "YAML or JSON", error.msg);
  }
  return entries;
}

}  // namespace kalmark::detail
