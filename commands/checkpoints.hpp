#pragma once

// The checkpoints of `run` or `sweep` in their folder, and the rules that keep trials from being
// lost.

#include <map>

#include "commands/context.hpp"
#include "montecarlo/execution/checkpoint.hpp"
#include "montecarlo/execution/experiment.hpp"
#include "support/output_folder.hpp"

namespace kalmark::detail {

/// An experiment's files begin with a prefix. In a context without checkpoints it does nothing.
class Checkpoints {
 public:
  /// `prefixes` are the command's experiments: a run's is empty. Throws InputError if it would
  /// destroy trials whose results are not written.
  Checkpoints(const Context& context, OutputFolder* folder, const Texts& prefixes);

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

  CheckpointOptions options_;
  Warn warn_;
  OutputFolder* folder_;  ///< Null if there are no checkpoints.
  bool is_sweep_;
  std::map<std::string, CheckpointLabel> earlier_;  ///< The intact ones, by prefix.
};

}  // namespace kalmark::detail
