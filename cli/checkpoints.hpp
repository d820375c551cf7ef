#pragma once

#include <map>

#include "cli/arguments.hpp"
#include "montecarlo/execution/checkpoint.hpp"
#include "montecarlo/execution/experiment.hpp"
#include "support/output_folder.hpp"

namespace kalmark::detail {

/// The checkpoints of `run` or `sweep` in their folder. An experiment's files begin with a prefix.
class Checkpoints {
 public:
  /// `prefixes` are the command's experiments. Throws InputError if it would destroy trials whose
  /// results are not written.
  Checkpoints(const Arguments& arguments, OutputFolder& folder, const Texts& prefixes);

  /// It refers to this object.
  Checkpointing of(const std::string& prefix);

  /// Calls `write` on finished trials. If that fails, the error says how to get at them.
  void write_results(const std::function<void()>& write) const;

  /// Whether the folder's results have trials that this one lacks. If so it warns, and the command
  /// must not replace them.
  bool keeps_fuller_results(const std::string& prefix, const Result& result) const;

 private:
  /// Whether the results of the run that left this checkpoint lie beside it.
  bool has_results(const std::string& prefix) const;
  void find(const std::string& prefix);
  void refuse_loss(const std::string& prefix, const CheckpointLabel& label, bool is_used) const;
  void save(const std::string& prefix, const std::string& bytes);

  const Arguments& arguments_;
  OutputFolder& folder_;
  std::map<std::string, CheckpointLabel> earlier_;  ///< The intact ones, by prefix.
};

}  // namespace kalmark::detail
