#include "reports/experiment/data_files.hpp"

#include <fmt/format.h>

#include "montecarlo/statistics/recommendation.hpp"
#include "reports/experiment/answer.hpp"
#include "reports/experiment/curves.hpp"
#include "reports/experiment/diagnostics.hpp"
#include "reports/experiment/log_row.hpp"
#include "reports/formats/json.hpp"

namespace kalmark::detail {
namespace {

using Rough = DataTable::Rough;

DataTable consistency_table(const Result& result) {
  DataTable rows(
      "consistency",
      "filter,frame,time,anees,anees_low,anees_high,anis,anis_low,anis_high,kept_anees,kept_anis");
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    for (int k = 0; k < std::ssize(result.times); ++k) {
      const ConsistencySums all = consistency_sums(result.sums.filters[f], k);
      const ConsistencySums kept = consistency_sums(result.sums.filters[f], k, Trials::kept);
      rows << result.filters[f].name << k << result.times[k];
      for (const Measured& average :
           {average_chi_square(all.nees, all.nees_dof), average_chi_square(all.nis, all.nis_dof)}) {
        rows << average.value << Rough{average.low} << Rough{average.high};
      }
      rows << kept.nees / kept.nees_dof << kept.nis / kept.nis_dof;
    }
  }
  return rows;
}

DataTable paired_tests_table(const Result& result) {
  DataTable rows(
      "comparison",
      "first,second,group,first_frame,last_frame,trials,first_mse,second_mse,statistic,confidence,"
      "first_wins,better");
  for (std::size_t i = 0; i < result.comparisons.size(); ++i) {
    const Comparison& c = result.comparisons[i];
    const ComparisonSums& sums = result.sums.comparisons[i];
    const double n = sums.difference.count;
    if (n == 0) continue;
    const PairedTest test = paired_test(sums);
    rows << result.filters[c.first].name << result.filters[c.second].name << c.group
         << c.first_frame << c.last_frame << std::llround(n) << Rough{sums.first_sum / n}
         << Rough{sums.first_sum / n - sums.difference.mean} << Rough{test.statistic}
         << Rough{test.confidence} << std::llround(sums.first_wins) << better_filter(result, i);
  }
  return rows;
}

/// Points as `track` reads them; a user's own measurements by name.
DataTable measurements_table(const std::string& name, const Result& result,
                             const SavedTrial& trial) {
  const Matrix& z = trial.measurements;
  const Channel& last = result.channels.back();
  DataTable rows(name, last.point < 0     ? "frame,time,measurement,value"
                       : last.camera < 0  ? "frame,time,track,x,y,z"
                       : last.camera == 0 ? "frame,time,track,x,y"
                                          : "frame,time,track,x,y,camera");
  for (int k = 0; k < z.rows(); ++k) {
    if (last.point < 0) {
      for (const auto& [signal, value] : log_row(result.log_columns, trial, k)) {
        if (!std::isnan(value)) rows << k << result.times[k] << signal->name << value;
      }
      continue;
    }
    for (int c = 0; c < z.columns(); c += last.axis + 1) {
      if (std::isnan(z[k][c])) continue;
      const Channel& channel = result.channels[c];
      rows << k << result.times[k] << std::to_string(channel.point + 1);
      for (int axis = 0; axis <= last.axis; ++axis) rows << z[k][c + axis];
      if (last.camera > 0) rows << channel.camera + 1;
    }
  }
  return rows;
}

/// As `filter` reads it.
DataTable log_table(const std::string& name, const Result& result, const SavedTrial& trial) {
  DataTable rows(name, "time");
  for (const LogCell& cell : log_row(result.log_columns, trial, 0))
    rows.columns.push_back({cell.signal->heading});
  for (const Signal& reference : result.log_columns.references)
    rows.columns.push_back({reference.heading});
  for (int k = 0; k < trial.measurements.rows(); ++k) {
    rows << result.times[k];
    for (const LogCell& cell : log_row(result.log_columns, trial, k)) rows << cell.value;
    for (const double value : trial.true_states.row(k)) rows << value;
  }
  return rows;
}

DataTable estimates_table(const std::string& name, const Result& result, const SavedTrial& trial) {
  DataTable rows(name, "filter,frame,time,state,truth,estimate,error,claimed_std,outcome");
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const SavedEstimate& saved = trial.estimates[f];
    const char* const outcome = saved.failure.cause != Cause::none ? "failed"
                                : saved.lost                       ? "lost"
                                                                   : "kept";
    for (int k = 0; k < saved.error.rows(); ++k) {
      for (int q = 0; q < saved.error.columns(); ++q) {
        rows << result.filters[f].name << k << result.times[k]
             << result.filters[f].quantities[q].name << saved.truth[k][q]
             << saved.truth[k][q] + saved.error[k][q] << saved.error[k][q] << saved.deviation[k][q]
             << outcome;
      }
    }
  }
  return rows;
}

Value failure_summary(const FailureCount& failure) {
  constexpr std::array causes{"none",
                              "state_not_finite",
                              "covariance_not_positive",
                              "innovation_not_positive",
                              "error_not_finite",
                              "plant_undefined",
                              "measurement_undefined",
                              "degenerate"};
  return Value()
      .put("cause", std::string(causes.at(static_cast<std::size_t>(failure.cause))))
      .put("index", std::int64_t{failure.index})
      .put("trials", failure.trials)
      .put("first_frame", std::int64_t{failure.first_frame})
      .put("last_frame", std::int64_t{failure.last_frame})
      .put("example_trial", failure.example_trial);
}

/// By state, and then by group. A state keeps its name where a group has it too.
Value rmse_summary(const Result& result, std::size_t f) {
  const FilterCurves filter(result, f);
  const std::vector<Quantity>& quantities = filter.description.quantities;
  Value rmse;
  for (int q = 0; q < std::ssize(quantities); ++q)
    rmse.put(quantities[q].name, span_rmse(result, f, {q}, result.span.first_frame));
  for (const Quantity& quantity : quantities) {
    if (rmse.find(quantity.group) == nullptr)
      rmse.put(quantity.group,
               span_rmse(result, f, filter.in_groups({quantity.group}), result.span.first_frame));
  }
  return rmse;
}

Value filter_summary(const Result& result, std::size_t f) {
  const FilterDescription& filter = result.filters[f];
  const FilterSums& totals = result.sums.filters[f];
  const Measured anees = last_anees(totals);
  const Measured error = overall_error(totals);
  const Measured averaged = time_averaged_error(result, f);
  Value summary;
  summary.put("kind", std::string(filter.kind.name))
      .put("model", filter.model)
      .put("compiled", filter.compiled)
      .put("trials", result.sums.trials)
      .put("failed", failed_trials(totals))
      .put("lost", totals.lost.trials)
      .put("anees", anees.value)
      .put("anees_band", std::vector{anees.low, anees.high})
      .put("ns_per_frame", nanoseconds_per_frame(totals))
      .put("overall_error", error.value)
      .put("overall_error_interval", std::vector{error.low, error.high})
      .put("kept_overall_error", overall_error(totals, Trials::kept).value)
      .put("bound", filter.bound.kind)
      .put("bound_explanation", filter.bound.explanation)
      .put("unobservable", filter.bound.unobservable)
      .put("notes", filter.notes)
      .put("path_bound_explanation", filter.bound.path_explanation)
      .put("error_over_path_bound", error_over_path_bound(result, f))
      .put("time_averaged_error", averaged.value)
      .put("time_averaged_error_interval", std::vector{averaged.low, averaged.high})
      .put("relative_error", relative_error(result, f).value);
  summary.set("rmse", rmse_summary(result, f));
  Value& failures = summary.set("failures", Value::of(std::vector<double>()));
  for (const FailureCount& failure : totals.failures)
    failures.items.push_back(failure_summary(failure));
  if (totals.labels > 0)
    summary.put("labels", totals.labels)
        .put("wrong_labels", totals.wrong_labels)
        .put("missed_labels", totals.missed_labels);
  return summary;
}

}  // namespace

void add_statistics(DataTable& rows, const Result& result, std::size_t filter, int frame,
                    int quantity) {
  const FilterDescription& description = result.filters[filter];
  const FilterSums& totals = result.sums.filters[filter];
  const ErrorStatistics all = error_statistics(totals, frame, quantity);
  const ErrorStatistics kept =
      totals.lost.trials == 0 ? all : error_statistics(totals, frame, quantity, Trials::kept);
  const double bound = description.bound.deviation[frame][quantity];
  const Measured efficient = efficiency(all.rmse, bound);
  rows << description.name << frame << result.times[frame] << description.quantities[quantity].name
       << description.truth[frame][quantity] << all.bias.value << all.deviation.value
       << all.rmse.value << bound << std::llround(all.trials) << all.claimed;
  for (const Measured& measured : {all.bias, all.deviation, all.rmse})
    rows << Rough{measured.low} << Rough{measured.high};
  rows << Rough{efficient.value} << Rough{efficient.low} << Rough{efficient.high}
       << std::llround(kept.trials) << Rough{kept.bias.value} << Rough{kept.deviation.value}
       << Rough{kept.rmse.value};
}

DataTable stats_table(const Result& result) {
  DataTable rows("stats", std::string(statistics_columns) + ",path_crlb");
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    for (int k = 0; k < std::ssize(result.times); ++k) {
      for (int q = 0; q < std::ssize(result.filters[f].quantities); ++q) {
        add_statistics(rows, result, f, k, q);
        rows << result.filters[f].bound.path_deviation[k][q];
      }
    }
  }
  return rows;
}

Value summary_of(const Result& result) {
  const std::string recommended = recommended_name(result);
  Value summary = summary_header();
  summary.put("scenario", result.name)
      .put("seed", static_cast<std::int64_t>(result.seed))
      .put("trials", result.sums.trials)
      .put("frames", std::int64_t{std::ssize(result.times)})
      .put("threads", std::int64_t{result.threads})
      .put("ranks", std::int64_t{result.ranks})
      .put("instruction_set", result.instruction_set)
      .put("wall_seconds", result.wall_seconds)
      .put("assumed", result.assumed)
      .put("overall_error_in_bounds", result.score_in_bounds)
      .put("best", result.filters[ranking(result)[0]].name)
      .put("answer", plain_answer(result))
      .put("warnings", result.warnings)
      .put("score_frames",
           std::vector<std::int64_t>{result.span.first_frame, result.span.last_frame})
      .put("score_states", result.span.states);
  // NaN is written as null.
  summary.set("recommended", recommended.empty() ? Value::of(double(NAN)) : Value::of(recommended));
  Value& filters = summary.set("filters", {});
  for (std::size_t f = 0; f < result.filters.size(); ++f)
    filters.set(result.filters[f].name, filter_summary(result, f));
  return summary;
}

void add_data(const Result& result, Outcome& outcome) {
  outcome.summary = summary_of(result);
  outcome.texts = {{"scenario.toml", result.scenario_toml}};
  std::deque<DataTable>& tables = outcome.tables;
  tables.push_back(stats_table(result));
  tables.push_back(consistency_table(result));
  tables.push_back(paired_tests_table(result));
  if (DataTable table = diagnostics_table(result); table.rows() > 0)
    tables.push_back(std::move(table));
  for (const SavedTrial& trial : result.saved) {
    const std::string stem = fmt::format("trials/trial-{}-", trial.trial);
    tables.push_back(measurements_table(stem + "measurements", result, trial));
    if (!result.log_columns.measurements.empty())
      tables.push_back(log_table(stem + "log", result, trial));
    tables.push_back(estimates_table(stem + "estimates", result, trial));
  }
}

}  // namespace kalmark::detail
