#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "scenarios/scenario.hpp"
#include "tests/refusal.hpp"

namespace kalmark::detail {

using testing::HasSubstr;
using testing::Not;
using Strings = std::vector<std::string>;

/// Such a build runs ten times as long or more, and its memory is not all its own.
#if defined(KALMARK_SANITIZED) || defined(KALMARK_EMULATED)
inline constexpr bool sanitized_or_emulated = true;
#else
inline constexpr bool sanitized_or_emulated = false;
#endif

inline const std::filesystem::path source_folder = KALMARK_SOURCE_DIR;
inline const std::filesystem::path real_data = source_folder / "../shared/data";

inline std::string example(const std::string& name) {
  return (source_folder / "examples" / (name + ".toml")).string();
}

inline Scenario load(const std::string& name, const Strings& assignments = {}) {
  return load_scenario(find_scenario(name), {assignments});
}

inline Scenario load_text(const std::string& text, const Strings& assignments = {}) {
  return load_scenario({text, "test.toml", "test", {}}, {assignments});
}

/// The assignment that chooses these filters.
inline std::string filters(const Strings& names) {
  std::string text = "filters=[";
  for (const std::string& name : names) text += '"' + name + "\",";
  return text + "]";
}

/// Those that are exact on a linear model, and need no table of their own.
inline Strings gaussian_estimators() {
  Strings names = estimator_names();
  std::erase_if(names, [](const std::string& name) { return !estimator_kind(name).gaussian; });
  return names;
}

inline std::string contents(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

/// For tables without quotes.
inline std::vector<Strings> rows_of(const std::string& text, char separator = ',') {
  std::vector<Strings> rows;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with('#')) continue;
    std::istringstream cells(line + separator);
    rows.emplace_back();
    for (std::string cell; std::getline(cells, cell, separator);) rows.back().push_back(cell);
  }
  return rows;
}

struct TemporaryFolder {
  TemporaryFolder() {
    std::string pattern = testing::TempDir() + "kalmark-test-XXXXXX";
    path = mkdtemp(pattern.data());
  }
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path write(const std::string& name, const std::string& text) const {
    std::ofstream(path / name) << text;
    return path / name;
  }

  std::filesystem::path path;
};

/// A built-in scenario with changes, for suites that run over every model.
struct ModelCase {
  std::string name;
  std::string scenario;
  Strings assignments{};

  friend std::ostream& operator<<(std::ostream& out, const ModelCase& model) {
    return out << model.name;
  }
};

inline std::vector<ModelCase> paper_models() {
  return {{"YoungChellappa3", "young-chellappa-3pt"},
          {"YoungChellappa5", "young-chellappa-5pt"},
          {"Precession", "young-chellappa-precession"},
          {"IuWohn", "iu-wohn-monte-carlo"},
          {"Broida", "broida-case3"},
          {"Jwo", "jwo-periodic", {"frames=400"}},
          {"AngleAxis", "aitken-schwartz", {"model.rotation=angle-axis"}},
          {"RollPitchYaw", "aitken-schwartz", {"model.rotation=roll-pitch-yaw"}},
          {"Quaternion", "aitken-schwartz", {"model.rotation=quaternion"}}};
}

inline Scenario load(const ModelCase& model, const Strings& more) {
  Strings all = model.assignments;
  all.insert(all.end(), more.begin(), more.end());
  return load(model.scenario, all);
}

}  // namespace kalmark::detail
