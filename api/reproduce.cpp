#include "kalmark/reproduce.hpp"

#include "api/user_code.hpp"
#include "reports/papers/reproduce.hpp"

namespace kalmark {

std::string reproduce(const Reproduction& what, const std::filesystem::path& folder, bool report) {
  const Monitor monitor = in_mode(detail::FloatMode::current(), what.monitor);
  const detail::LibraryCall call;
  const std::vector<detail::Paper> chosen = detail::find_papers(what.paper);
  detail::OutputFolder output(folder);
  std::string verdicts = reproduce(chosen,
                                   {.assignments = what.settings,
                                    .more_filters = what.filters,
                                    .threads = what.threads,
                                    .report = report,
                                    .warn = monitor.warn,
                                    .progress = monitor.progress,
                                    .stop = monitor.stop},
                                   output);
  output.commit();
  return verdicts;
}

}  // namespace kalmark
