#include "scenarios/sensors/calibration_file.hpp"

#include <fmt/format.h>
#include <tinyxml2.h>
#include <yaml-cpp/yaml.h>

#include <cstring>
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

/// OpenCV's binary form: a header such as "1d" in 24 bytes, and then the doubles or floats.
void add_base64_words(std::string text, std::vector<std::string>& words) {
  constexpr std::size_t header_bytes = 24;
  std::erase_if(text, [](unsigned char c) { return std::isspace(c) != 0; });
  const std::vector<unsigned char> bytes = YAML::DecodeBase64(text);
  const auto type =
      std::ranges::find_if(bytes, [](unsigned char c) { return std::isalpha(c) != 0; });
  const auto add = [&](auto value) {
    for (std::size_t at = header_bytes;
         at + sizeof value <= bytes.size() && words.size() <= most_yaml_words; at += sizeof value) {
      std::memcpy(&value, &bytes[at], sizeof value);
      words.push_back(fmt::format("{}", value));
    }
  };
  if (type != bytes.end() && *type == 'd') add(0.0);
  if (type != bytes.end() && *type == 'f') add(0.0F);
  if (words.empty()) words = {text, text};  // A list that is no numbers, and so is refused.
}

/// OpenCV's JSON may have comments, each on a line of its own.
void blank_comments(std::string& text) {
  for (std::size_t line = 0; line < text.size();) {
    const std::size_t end = std::min(text.find('\n', line), text.size());
    const std::size_t first = text.find_first_not_of(" \t", line);
    if (first < end && text.compare(first, 2, "//") == 0)
      text.replace(first, end - first, end - first, ' ');
    line = end + 1;
  }
}

void add_words(const YAML::Node& node, int depth, std::vector<std::string>& words) {
  constexpr std::string_view json_mark = "$base64$";
  if (node.IsScalar() && node.Scalar().starts_with(json_mark))
    return add_base64_words(node.Scalar().substr(json_mark.size()), words);
  if (node.IsScalar() && node.Tag().ends_with(":binary"))
    return add_base64_words(node.Scalar(), words);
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
    if (data != nullptr && text != nullptr && data->Attribute("type_id", "binary") != nullptr) {
      entries.back().words.clear();
      add_base64_words(text, entries.back().words);
    }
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
    blank_comments(text);
    // OpenCV appends to a file by adding a document.
    for (const YAML::Node& document : YAML::LoadAll(text))
      add_entries(document, deepest_yaml, entries);
  } catch (const YAML::Exception& error) {
    fail(error.mark.line + 1, "YAML or JSON", error.msg);
  }
  return entries;
}

}  // namespace kalmark::detail
