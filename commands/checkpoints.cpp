#include "commands/checkpoints.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kalmark/error.hpp"
#include "reports/experiment/own_files.hpp"

namespace kalmark::detail {
namespace {

namespace fs = std::filesystem;

const std::string checkpoint_name = "checkpoint.bin";

/// Those of a sweep's experiments that are on the disk.
Texts experiment_prefixes(const fs::path& root) {
  Texts prefixes;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(root / "experiments", ignored)) {
    const std::string name = entry.path().filename().string();
    if (name.find_first_not_of("0123456789") == std::string::npos)
      prefixes.push_back("experiments/" + name + "/");
  }
  return prefixes;
}

}  // namespace

Checkpoints::Checkpoints(const Context& context, OutputFolder* folder, const Texts& prefixes)
    : options_(context.checkpoints.value_or(CheckpointOptions())),
      warn_(context.warn),
      folder_(context.checkpoints ? folder : nullptr),
      is_sweep_(!prefixes[0].empty()) {
  if (folder_ == nullptr) return;
  // A sweep also removes the experiments of an earlier, larger one.
  for (const std::string& prefix : is_sweep_ ? experiment_prefixes(folder_->root()) : prefixes)
    find(prefix);
  for (const auto& [prefix, label] : earlier_)
    refuse_loss(prefix, label, std::ranges::count(prefixes, prefix) > 0);
  // A checkpoint proves that Kalmark has worked here, whatever the list of files says.
  if (!earlier_.empty()) {
    folder_->recognise([root = folder_->root(), labels = earlier_](const std::string& name) {
      const auto beside = labels.find(name.substr(0, name.rfind('/') + 1));
      return resembles_result(root / name, beside != labels.end() ? beside->second.scenario : "");
    });
  }
  for (const std::string& prefix : prefixes) folder_->claim(prefix + checkpoint_name);
}

void Checkpoints::find(const std::string& prefix) {
  const std::string name = prefix + checkpoint_name;
  const std::string bytes = read_bytes(folder_->root() / name);
  if (std::optional<CheckpointLabel> label = read_checkpoint_label(bytes)) {
    earlier_[prefix] = std::move(*label);
    folder_->adopt(name, bytes);
  }
}

bool Checkpoints::has_results(const std::string& prefix) const {
  // The resolved scenario is written with the results, and so tells whose they are.
  const auto found = earlier_.find(prefix);
  return found != earlier_.end() &&
         folder_->has_written(prefix + "scenario.toml", found->second.scenario);
}

bool Checkpoints::keeps_fuller_results(const std::string& prefix, const Result& result) const {
  if (!result.lacks_trials || !has_results(prefix)) return false;
  warn_("The folder holds the results of more trials than its checkpoint does, and keeps them.");
  return true;
}

void Checkpoints::refuse_loss(const std::string& prefix, const CheckpointLabel& label,
                              bool is_used) const {
  if (options_.discard || (options_.resume && is_used)) return;
  if (!label.lacks_groups && has_results(prefix)) return;
  throw InputError(fmt::format(
      "'{}' holds the trials of an unfinished {}, which this command would destroy. Repeat the "
      "first command with --resume to finish it, choose another folder with --out, or give "
      "--discard-checkpoint to start again.",
      (folder_->root() / prefix / checkpoint_name).string(), is_sweep_ ? "sweep" : "run"));
}

Checkpointing Checkpoints::of(const std::string& prefix) {
  if (folder_ == nullptr) return {};
  const fs::path path = folder_->root() / prefix / checkpoint_name;
  return {options_.resume ? read_bytes(path) : "", path.string(), options_.seconds,
          [this, prefix](const std::string& bytes, bool) { save(prefix, bytes); }};
}

void Checkpoints::save(const std::string& prefix, const std::string& bytes) {
  folder_->write_now(prefix + checkpoint_name, bytes);
  if (options_.resume) return;
  // What is left of an earlier sweep would keep this one from being resumed.
  for (const auto& [other, label] : earlier_) {
    if (other != prefix) folder_->remove_now(other + checkpoint_name);
  }
  earlier_.clear();
}

void Checkpoints::write_results(const std::function<void()>& write) const {
  if (folder_ == nullptr) return write();
  try {
    write();
  } catch (const std::exception&) {
    warn_(
        fmt::format("The finished trials are safe in '{}'. Mend what follows, and repeat the "
                    "command with --resume to write their results.",
                    folder_->root().string()));
    throw;
  }
}

}  // namespace kalmark::detail
