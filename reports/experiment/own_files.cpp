#include "reports/experiment/own_files.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <fstream>

#include "support/output_folder.hpp"

namespace kalmark::detail {
namespace {

/// Shell patterns for a path and for how its file begins, in every release.
struct FileSignature {
  const char* path;
  const char* beginning;
};

constexpr FileSignature file_signatures[] = {
    {"*/stats.csv", "filter,frame,time,state,truth,bias,std,rmse,crlb,trials,*"},
    {"*/consistency.csv", "filter,frame,time,anees,anees_low,*"},
    {"*/comparison.csv", "first,second,group,first_frame,last_frame,*"},
    {"*/diagnostics.csv", "filter,frame,time,diagnostic,mode,value*"},
    {"*/sweep.csv", "experiment,*,filter,frame,time,state,truth,bias,std,rmse,crlb,trials,*"},
    {"*/summary.json", "{\n  \"format_version\": *,\n  \"version\": \"*"},
    {"*/report.html", "<!DOCTYPE html>\n*<style>\nbody { font: 16px/1.5 system-ui, *"},
    {"*/trials/trial-*-measurements.csv", "frame,time,*"},
    {"*/trials/trial-*-log.csv", "time,*"},
    {"*/trials/trial-*-estimates.csv", "filter,frame,time,state,truth,estimate,*"},
    {"*/figures/*.svg", "<?xml *<desc>Produced by GNUPLOT *"},
};

std::string beginning_of(const std::filesystem::path& file) {
  std::string text(4096, '\0');
  std::ifstream stream(file, std::ios::binary);
  text.resize(stream.read(text.data(), std::ssize(text)).gcount());
  return text;
}

/// Removes the line that gives the trials, and returns their number as written.
std::string take_trials(std::string& scenario) {
  constexpr std::string_view key = "\ntrials = ";
  const std::size_t line = scenario.find(key);
  if (line == std::string::npos) return "";
  const std::size_t first = line + key.size();
  const std::size_t end = scenario.find('\n', first);
  std::string trials = scenario.substr(first, end - first);
  scenario.erase(line, end - line);
  return trials;
}

/// An edited scenario is the user's. The checkpoint may have been extended since it was written.
bool is_unedited(const std::filesystem::path& file, std::string resolved) {
  std::string written = read_bytes(file);
  const std::string trials = take_trials(written);
  const bool same_trials = take_trials(resolved) == trials;
  return !written.empty() && written == resolved &&
         (same_trials ||
          beginning_of(file.parent_path() / "summary.json").find("\"trials\": " + trials + ",") !=
              std::string::npos);
}

}  // namespace

bool resembles_result(const std::filesystem::path& file, const std::string& resolved_scenario) {
  if (file.filename() == "scenario.toml") return is_unedited(file, resolved_scenario);
  const std::string beginning = beginning_of(file);
  if (file.extension() == ".pdf") {
    return beginning.starts_with("%PDF") &&
           resembles_result(std::filesystem::path(file).replace_extension(".svg"), "");
  }
  return std::ranges::any_of(file_signatures, [&](const FileSignature& signature) {
    return fnmatch(signature.path, file.c_str(), 0) == 0 &&
           fnmatch(signature.beginning, beginning.c_str(), 0) == 0;
  });
}

}  // namespace kalmark::detail
