#include "api/given.hpp"

#include "api/user_code.hpp"

namespace kalmark::detail {

Context context_for(const Monitor& monitor, int threads,
                    const std::optional<std::filesystem::path>& out, bool report) {
  const Monitor own = in_mode(FloatMode::current(), monitor);
  Context context{.threads = threads,
                  .progress = own.progress,
                  .warn = own.warn,
                  .stop = own.stop,
                  .report = report};
  if (out) context.folder = [folder = *out](const std::string&) { return folder; };
  return context;
}

const Value& summary_of_filter(const Outcome& outcome, const std::string& filter) {
  const std::vector<Value>& filters = outcome.summary.find("filters")->items;
  return filters[find_named(filters, filter, "filter", &Value::key)];
}

}  // namespace kalmark::detail
