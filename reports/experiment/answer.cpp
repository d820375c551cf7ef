#include "reports/experiment/answer.hpp"

#include <fmt/format.h>

#include <numeric>

#include "reports/experiment/advice.hpp"
#include "reports/experiment/curves.hpp"
#include "reports/experiment/group_errors.hpp"
#include "reports/experiment/trial_notes.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

int last_frame(const Result& result) { return static_cast<int>(result.times.size()) - 1; }

std::string confidence_text(const PairedTest& test) {
  return test.confidence > 0.999 ? "over 99.9%"
                                 : fmt::format("{:.1f}%", std::floor(1000 * test.confidence) / 10);
}

const char* consistency_word(const Measured& anees) {
  if (std::isnan(anees.value)) return "-";
  return is_consistent(anees) ? "consistent" : anees.value > 1 ? "overconfident" : "cautious";
}

std::size_t last_frame_comparison(const Result& result, int a, int b) {
  return std::ranges::find_if(result.comparisons,
                              [&](const Comparison& c) {
                                return c.first == std::min(a, b) && c.second == std::max(a, b) &&
                                       c.first_frame == last_frame(result);
                              }) -
         result.comparisons.begin();
}

std::string lead_statement(const Result& result, const std::vector<int>& order) {
  std::vector<std::string> equals;
  std::string lead;
  for (const int rival : std::span(order).subspan(1)) {
    const std::size_t index = last_frame_comparison(result, order[0], rival);
    const ComparisonSums& sums = result.sums.comparisons[index];
    const PairedTest test = paired_test(sums);
    const std::string& name = result.filters[rival].name;
    if (test.identical) {
      equals.push_back(name);
      continue;
    }
    const double n = sums.difference.count;
    if (n == 0) {
      lead = fmt::format("The next, {}, broke down too often to be compared.", name);
      break;
    }
    const auto error = [&](int f) { return overall_error(result.sums.filters[f]).value; };
    if (error(rival) <= negligible_lead * error(order[0])) {
      lead = fmt::format("Its lead there over {} is under 2%, too little to matter.", name);
      break;
    }
    const double wins = order[0] < rival ? sums.first_wins : n - sums.first_wins - sums.ties;
    lead = fmt::format("Its lead there over {} is {}", name,
                       better_filter(result, index) == result.filters[order[0]].name
                           ? fmt::format("significant ({} confidence)", confidence_text(test))
                           : "one that these trials cannot tell from chance");
    lead +=
        n > 1 ? fmt::format(", with the smaller error in {:.0f} of {:.0f} trials.", wins, n) : ".";
    break;
  }
  if (equals.empty()) return lead;
  return fmt::format("It ends with the same errors as {}.{}{}", joined(equals),
                     lead.empty() ? "" : " ", lead);
}

std::string consistency_statement(const std::string& name, const FilterSums& totals) {
  const Measured anees = last_anees(totals);
  if (std::isnan(anees.value))
    return "It ends with no error and no claimed uncertainty, so its consistency is not judged.";
  if (is_consistent(anees))
    return fmt::format("{} is consistent: its average NEES is {}.", name, rounded(anees.value));
  return fmt::format("{} is {}: its average NEES is {}, where a consistent filter has {} to {}.",
                     name, consistency_word(anees), rounded(anees.value),
                     rounded(std::min(anees.low, 1 - anees_tolerance)),
                     rounded(std::max(anees.high, 1 + anees_tolerance)));
}

/// Over the causal filters' common frames, so that a batch start does not empty the column.
std::string span_cell(const Result& result, std::size_t filter) {
  const FilterSums& sums = result.sums.filters[filter];
  return with_interval(span_error(sums, sums.relative_score, result.filters[filter].span.common));
}

std::string trust_statement(const Result& result, int filter) {
  const FilterSums& sums = result.sums.filters[filter];
  std::string text = consistency_statement(result.filters[filter].name, sums);
  if (failed_trials(sums) > 0) {
    text += fmt::format(" It breaks down in {} of {} trials, which its accuracy leaves out.",
                        failed_trials(sums), result.sums.trials);
  } else if (sums.lost.trials == 0) {
    text += " It loses no trial.";
  }
  constexpr double gross_anees = 2;
  if (last_anees(sums).value > gross_anees && !loses_most_trials(result, filter))
    text += fmt::format(" Try {}.", command_name("tune"));
  return text;
}

/// The overall error, in the path bound where that is the larger.
std::string last_error_text(const Result& result, int filter) {
  const Measured error = overall_error(result.sums.filters[filter]);
  const double over_path = error_over_path_bound(result, filter);
  if (has_path_bound(result) && over_path > 0 && over_path < error.value)
    return rounded(over_path) + " times the path bound";
  return with_interval(error) +
         (result.score_in_bounds ? " times the Cramér-Rao bound" : ", in the states' own units");
}

}  // namespace

std::string last_frame_statement(const Result& result) {
  const std::vector<int> order = ranking(result);
  const std::string& name = result.filters[order[0]].name;
  if (std::isnan(overall_error(result.sums.filters[order[0]]).value)) return "";
  const std::string error = last_error_text(result, order[0]);
  if (order.size() == 1)
    return fmt::format("At the last frame, the RMSE of {} is {}.", name, error);
  return fmt::format("{} is the most accurate at the last frame: its RMSE is {}. {}", name, error,
                     lead_statement(result, order));
}

std::vector<int> ranking(const Result& result) {
  std::vector<int> order(result.filters.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int f) {
    return std::fmin(overall_error(result.sums.filters[f]).value, INFINITY);
  });
  return order;
}

Measured last_anees(const FilterSums& totals) {
  const ConsistencySums sums = consistency_sums(totals, totals.kept.errors.rows() - 1);
  return average_chi_square(sums.nees, sums.nees_dof);
}

bool has_path_bound(const Result& result) {
  return std::ranges::any_of(result.filters, [](const FilterDescription& filter) {
    return !std::ranges::equal(filter.bound.deviation.cells(), filter.bound.path_deviation.cells(),
                               bounds_agree);
  });
}

double error_over_path_bound(const Result& result, std::size_t filter) {
  const FilterDescription& description = result.filters[filter];
  const int last = last_frame(result);
  double sum = 0;
  double count = 0;
  for (int q = 0; q < std::ssize(description.weights); ++q) {
    if (description.weights[q] == 0) continue;
    const double error = error_statistics(result.sums.filters[filter], last, q).rmse.value;
    sum += std::pow(error / description.bound.path_deviation[last][q], 2);
    ++count;
  }
  return std::sqrt(sum / count);
}

std::vector<std::string> plain_answer(const Result& result) {
  const std::vector<int> order = ranking(result);
  std::vector<std::string> answer;
  if (std::isnan(overall_error(result.sums.filters[order[0]]).value)) {
    answer = {"Every trial of every filter broke down, so none works."};
  } else {
    const Recommendation advice = recommend(result);
    answer = {advice_statement(result, advice),
              trust_statement(result, advice.filter < 0 ? order[0] : advice.filter)};
    std::ranges::copy(passed_over(result, advice), std::back_inserter(answer));
  }
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    if (std::string note = loss_note(result, f); !note.empty()) answer.push_back(std::move(note));
  }
  for (const std::string& warning : result.warnings) answer.push_back("Warning: " + warning);
  return answer;
}

TextTable comparison_table(const Result& result) {
  const bool labelled =
      std::ranges::any_of(result.sums.filters, [](const FilterSums& f) { return f.labels > 0; });
  TextTable table{{"filter"}};
  for (const GroupError& error : shown_errors(result, 0))
    table[0].push_back(with_unit((table[0].size() == 1 ? "RMSE: " : "") + error.group, error.unit));
  table[0].insert(table[0].end(),
                  {result.relative_in_bounds ? "RMSE / bound (95%)" : "overall (95%)", "ANEES", "",
                   "lost", "failed", "ns/frame"});
  if (labelled) table[0].insert(table[0].end(), {"wrong labels", "missed"});
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const FilterSums& totals = result.sums.filters[f];
    const Measured anees = last_anees(totals);
    Texts& row = table.emplace_back(Texts{result.filters[f].name});
    for (const GroupError& error : shown_errors(result, f)) row.push_back(rounded(error.rmse));
    row.insert(row.end(),
               {span_cell(result, f), rounded(anees.value), consistency_word(anees),
                std::to_string(totals.lost.trials), std::to_string(failed_trials(totals)),
                rounded(nanoseconds_per_frame(totals))});
    if (!labelled) continue;
    for (const std::int64_t count : {totals.wrong_labels, totals.missed_labels})
      row.push_back(percent(double(count) / double(totals.labels)));
  }
  return table;
}

TextTable last_frame_table(const Result& result) {
  const bool with_paths = has_path_bound(result) && result.score_in_bounds;
  TextTable table{{"filter",
                   result.score_in_bounds ? "RMSE / Cramér-Rao bound (95%)" : "RMSE (95%)",
                   "without lost"}};
  if (with_paths) table[0].emplace_back("RMSE / path bound");
  for (std::size_t f = 0; f < result.filters.size(); ++f) {
    const FilterSums& totals = result.sums.filters[f];
    table.push_back({result.filters[f].name, with_interval(overall_error(totals)),
                     rounded(overall_error(totals, Trials::kept).value)});
    if (with_paths) table.back().push_back(rounded(error_over_path_bound(result, f)));
  }
  return table;
}

std::string better_filter(const Result& result, std::size_t comparison) {
  const PairedTest test = paired_test(result.sums.comparisons[comparison]);
  const Comparison& pair = result.comparisons[comparison];
  return test.is_significant() ? result.filters[test.statistic < 0 ? pair.first : pair.second].name
                               : "";
}

TextTable paired_table(const Result& result, const std::string& group) {
  TextTable table{{"pair"}};
  for (std::size_t i = 0; i < result.comparisons.size(); ++i) {
    const Comparison& c = result.comparisons[i];
    if (c.group != group) continue;
    if (c.first_frame == 0)
      table.push_back({result.filters[c.first].name + ", " + result.filters[c.second].name});
    if (table.size() == 2) {
      table[0].push_back(c.first_frame == c.last_frame
                             ? fmt::format("frame {}", c.first_frame)
                             : fmt::format("frames {}-{}", c.first_frame, c.last_frame));
    }
    const PairedTest test = paired_test(result.sums.comparisons[i]);
    table.back().push_back(
        result.sums.comparisons[i].difference.count == 0 ? "-"
        : test.identical                                 ? "equal"
        : test.is_significant()
            ? fmt::format("{} ({})", better_filter(result, i), confidence_text(test))
            : "cannot tell");
  }
  return table;
}

}  // namespace kalmark::detail
