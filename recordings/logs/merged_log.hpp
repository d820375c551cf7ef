#pragma once

// A log's tables, merged by time into frames. An input keeps its last value until the next (a
// zero-order hold), and an increment is shared among the steps before it. A measurement belongs to
// its own frame alone. A reference is no data, so a table of references alone makes no frames.

#include <span>

#include "recordings/logs/log_table.hpp"

namespace kalmark::detail {

class MergedLog {
 public:
  /// The first signals of the request are so many inputs and measurements, and the rest references.
  /// Throws InputError where the tables do not fit it, or each other.
  MergedLog(std::vector<LogTable> tables, LogRequest request, int inputs, int measurements);

  int frames() const { return static_cast<int>(times.size()); }
  bool has_times() const { return tables_[0].has_times; }
  bool has(int signal) const { return present_[signal]; }
  /// For each frame, with NaN where the tables give none.
  Numbers cells(int signal) const;
  /// Empties the signal's cells in these frames, which are in order.
  void drop(int signal, const std::vector<int>& frames);
  /// "frames 41 and 77 (a.csv, lines 43 and 79)": the first few, in the tables that have the
  /// signal, or in any for -1.
  std::string rows_text(int signal, const std::vector<int>& frames) const;

  /// A row of references that is no frame. It lies within the frames' span.
  struct Reference {
    int frame = 0;     ///< The last at or before it.
    double later = 0;  ///< In seconds.
    int table = 0;
    int index = 0;
  };
  /// In order of time.
  std::span<const Reference> references_from(int frame) const;
  /// Laid out as a cursor's references.
  Numbers values_of(const Reference& reference) const;

  /// Goes through the frames in order. It refers to the log.
  class Cursor {
   public:
    explicit Cursor(const MergedLog& log);
    void advance();  ///< To the first frame, and then to each next.

    std::span<const double> inputs() const { return std::span(values_).first(log_.inputs_); }
    /// These two are NaN where a cell is empty.
    std::span<const double> measurements() const {
      return std::span(values_).subspan(log_.inputs_, log_.measurements_);
    }
    std::span<const double> references() const {
      return std::span(values_).subspan(log_.inputs_ + log_.measurements_);
    }

   private:
    const MergedLog& log_;
    int frame_ = -1;
    std::vector<std::size_t> next_;  ///< Of each table, the row.
    Numbers values_;
  };

  Numbers times;        ///< From the first frame.
  Numbers steps;        ///< To each frame from the one before, without the times' rounding.
  double usual_dt = 0;  ///< The median of the steps that are not zero.
  Texts names;          ///< Of its tables.
  Texts unused;         ///< Columns, each as "HEADING in TABLE" if there are several.
  Texts warnings;
  std::optional<LocalFrame::Point> origin;  ///< Of its geodetic fixes, if it has any.

 private:
  void require_columns();
  void require_one_clock();
  void order_tables();
  void merge();
  void place_references(const std::vector<WideStamp>& stamps,
                        const std::vector<std::vector<LogTable::Row>>& rows);
  void warn_of_steps();
  void warn_of_damage(const LogTable& table);
  void prepare_inputs();

  std::vector<LogTable> tables_;  ///< Once merged, they keep only the rows that are frames.
  LogRequest request_;
  int inputs_;
  int measurements_;
  std::vector<bool> present_;
  Numbers first_inputs_;
  std::vector<Numbers> increments_;  ///< By input and frame. Empty for one that is held.
  std::vector<Reference> references_;
};

}  // namespace kalmark::detail
