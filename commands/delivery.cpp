#include "commands/delivery.hpp"

#include <fmt/format.h>

namespace kalmark::detail {

Delivery::Delivery(const Context& context, const std::string& usual_name) : context_(context) {
  if (context.folder)
    renderer_.emplace(folder_.emplace(context.folder(usual_name)), context.report, context.warn);
}

Delivery::Delivery(const Context& context, const std::string& usual_name, const FileList& files)
    : Delivery(context, usual_name) {
  claim(files);
}

void Delivery::claim(const FileList& files) const {
  if (renderer_) renderer_->claim(files);
}

void Delivery::stream(DataTable& table) {
  if (renderer_ && !context_.keeps_all) renderer_->stream(table);
}

void Delivery::add_part(Outcome part) {
  if (renderer_) renderer_->write(part);
  if (context_.keeps_all) parts_.push_back(std::move(part));
}

void Delivery::write(const Outcome& outcome) {
  if (!renderer_ || !folder_) return;
  renderer_->write(outcome);
  folder_->commit();
  if (!folder_->set_aside().empty())
    context_.warn(
        fmt::format("The list of Kalmark's files was lost or damaged, so the earlier files were "
                    "moved to '{}', not replaced.",
                    folder_->set_aside().string()));
}

Outcome Delivery::finish(Outcome outcome, bool writes) {
  if (context_.announce) context_.announce(outcome);
  if (writes) write(outcome);
  outcome.parts = std::move(parts_);
  return outcome;
}

}  // namespace kalmark::detail
