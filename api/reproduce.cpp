#include "kalmark/reproduce.hpp"

#include "api/given.hpp"
#include "reports/render.hpp"
#include "support/float_mode.hpp"

namespace kalmark {

Outcome reproduce(const Reproduction& what) {
  const detail::Context context =
      detail::context_for(what.monitor, what.threads, what.out, what.report);
  const detail::LibraryCall call;
  return Outcome(reproduce_command(what.paper, what.settings, what.filters, context));
}

std::string reproduce(const Reproduction& what, const std::filesystem::path& folder, bool report) {
  detail::Context context = detail::context_for(what.monitor, what.threads, folder, report);
  context.keeps_all = false;
  const detail::LibraryCall call;
  return terminal_text(reproduce_command(what.paper, what.settings, what.filters, context));
}

}  // namespace kalmark
